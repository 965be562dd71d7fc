"""PETSc's side of `scale.py petsc`: the seconds from a file to a distributed DMPlex, and its numbers of entities."""

import json
import sys
import time

from petsc4py import PETSc


def main() -> None:
    world = PETSc.COMM_WORLD
    world.barrier()
    start = time.perf_counter()
    plex = PETSc.DMPlex().createFromFile(sys.argv[1], interpolate=True)
    # So far rank 0 has the whole mesh.
    entities = [end - first for first, end in map(plex.getDepthStratum, range(4))]
    plex.getPartitioner().setType("ptscotch")
    plex.distribute(overlap=1)
    world.barrier()
    if world.rank == 0:
        print(json.dumps({"seconds": time.perf_counter() - start, "entities": entities}))


if __name__ == "__main__":
    main()
