"""Draw the README's picture with VTK. Without a display, run it under `xvfb-run`."""

import subprocess
from pathlib import Path

import vtk


def draw(source: Path, field: str, picture: Path) -> None:
    reader = vtk.vtkXMLUnstructuredGridReader(file_name=str(source))
    surface = vtk.vtkDataSetSurfaceFilter(nonlinear_subdivision_level=3)
    normals = vtk.vtkPolyDataNormals(feature_angle=35)
    data = (reader >> surface >> normals)()
    on_cells = data.GetCellData().HasArray(field)
    values = (data.GetCellData() if on_cells else data.GetPointData()).GetArray(field)
    low, high = values.GetRange(-1 if values.GetNumberOfComponents() > 1 else 0)

    colours = vtk.vtkColorTransferFunction()
    colours.SetVectorModeToMagnitude()
    for share, colour in ((0, (0.15, 0.4, 0.7)), (0.5, (0.35, 0.75, 0.7)), (1, (1.0, 0.8, 0.35))):
        colours.AddRGBPoint(low + share * (high - low), *colour)
    mapper = vtk.vtkPolyDataMapper(input_data=data, lookup_table=colours)
    mapper.SetScalarMode(
        vtk.VTK_SCALAR_MODE_USE_CELL_FIELD_DATA if on_cells else vtk.VTK_SCALAR_MODE_USE_POINT_FIELD_DATA
    )
    mapper.SelectColorArray(field)

    renderer = vtk.vtkRenderer(background=(1, 1, 1))
    renderer.AddActor(vtk.vtkActor(mapper=mapper))
    vtk.vtkLightKit(key_light_intensity=0.9).AddLightsToRenderer(renderer)
    renderer.GetActiveCamera().SetPosition(3, 2, 1.5)
    renderer.ResetCamera()
    renderer.GetActiveCamera().Zoom(1.6)
    window = vtk.vtkRenderWindow(size=(480, 480), off_screen_rendering=True)
    window.AddRenderer(renderer)
    window.Render()
    writer = vtk.vtkPNGWriter(file_name=str(picture))
    writer.SetInputData(vtk.vtkWindowToImageFilter(input=window)())
    writer.Write()


if __name__ == "__main__":
    ball = Path("target/ball.vtu")
    subprocess.run(["cargo", "run", "--", "convert", "meshes/ball.msh", ball, "--explode", "0.2"], check=True)
    draw(ball, "cell_tag", Path("docs/ball.png"))
