//! Pixels with a depth, on which triangles and lines are drawn. The nearest wins, in whatever order they come.

use super::png;

/// The side of a picture, in pixels.
pub const SIDE: usize = 800;
/// The colours of the groups, in turn, after Paul Tol's schemes for colour-blind readers. Red is left to the faults.
pub const COLOURS: [[u8; 3]; 9] = [
    [0xbb, 0xbb, 0xbb],
    [0x77, 0xaa, 0xdd],
    [0xee, 0xdd, 0x88],
    [0x44, 0xbb, 0x99],
    [0xaa, 0x88, 0xcc],
    [0x99, 0xdd, 0xff],
    [0xaa, 0xaa, 0x00],
    [0x44, 0x77, 0xaa],
    [0xbb, 0xcc, 0x33],
];
pub const RED: [u8; 3] = [0xe0, 0x30, 0x30];
const SHADES: usize = 24;

/// A number in the palette. Of two at the same depth, the greater shows.
#[derive(Clone, Copy)]
pub struct Paint(u8);

impl Paint {
    pub const INK: Self = Self(((COLOURS.len() + 1) * SHADES + 1) as u8);

    /// One of the [`COLOURS`], or else red, in a light from 0 to 1.
    pub fn new(colour: Option<usize>, light: f64) -> Self {
        let shade = (light * (SHADES - 1) as f64).round() as usize;
        Self((1 + colour.unwrap_or(COLOURS.len()) * SHADES + shade.min(SHADES - 1)) as u8)
    }
}

/// Right, down, and towards the viewer, in pixels. Depths lie between 0 and [`SIDE`].
pub type Point = [f64; 3];

/// Each pixel has its depth above its paint, so that the greatest is the one to see.
pub struct Canvas(pub Vec<u32>);

impl Canvas {
    pub fn new() -> Self {
        Self(vec![0; SIDE * SIDE])
    }

    fn dot(&mut self, [x, y, depth]: Point, Paint(paint): Paint) {
        const STEPS_IN_A_PIXEL: f64 = 4096.0;
        if (0.0..SIDE as f64).contains(&x) && (0.0..SIDE as f64).contains(&y) {
            let pixel = &mut self.0[y as usize * SIDE + x as usize];
            *pixel = (*pixel).max(((depth * STEPS_IN_A_PIXEL) as u32) << u8::BITS | u32::from(paint));
        }
    }

    pub fn triangle(&mut self, [a, b, c]: [Point; 3], paint: Paint) {
        let area = |p: Point, q: Point, [x, y]: [f64; 2]| (q[0] - p[0]) * (y - p[1]) - (q[1] - p[1]) * (x - p[0]);
        let whole = area(a, b, [c[0], c[1]]);
        let pixels = |axis: usize| {
            let (low, high) = (a[axis].min(b[axis]).min(c[axis]), a[axis].max(b[axis]).max(c[axis]));
            ((low - 0.5).ceil() as usize..SIDE.min((high + 0.5) as usize)).map(|pixel| pixel as f64 + 0.5)
        };
        for point in pixels(1).flat_map(|y| pixels(0).map(move |x| [x, y])) {
            let shares = [area(b, c, point), area(c, a, point), area(a, b, point)].map(|part| part / whole);
            if shares.iter().all(|&share| share >= -1e-9) {
                self.dot([point[0], point[1], shares[0] * a[2] + shares[1] * b[2] + shares[2] * c[2]], paint);
            }
        }
    }

    /// It is lifted by its width and a little more, so that the surface on which it lies does not hide it.
    pub fn line(&mut self, from: Point, to: Point, width: usize, paint: Paint) {
        let steps = (to[0] - from[0]).abs().max((to[1] - from[1]).abs()).ceil().clamp(1.0, SIDE as f64);
        for step in 0..=steps as usize {
            let [x, y, depth] = [0, 1, 2].map(|axis| from[axis] + (to[axis] - from[axis]) * step as f64 / steps);
            for pixel in 0..width * width {
                let [right, down] =
                    [pixel % width, pixel / width].map(|offset| offset as f64 - (width - 1) as f64 / 2.0);
                self.dot([x + right, y + down, depth + 2.0 + width as f64], paint);
            }
        }
    }

    pub fn data_url(&self) -> String {
        let shaded = |colour: [u8; 3]| {
            (0..SHADES).map(move |shade| {
                colour.map(|part| (f64::from(part) * (0.45 + 0.55 * shade as f64 / (SHADES - 1) as f64)) as u8)
            })
        };
        let colours = COLOURS.into_iter().chain([RED]).flat_map(shaded);
        let palette: Vec<[u8; 3]> = [[0; 3]].into_iter().chain(colours).chain([[0x30; 3]]).collect();
        png::data_url(SIDE, &self.0.iter().map(|&pixel| pixel as u8).collect::<Vec<_>>(), &palette)
    }
}
