"""Prints what meshio reads from a .vtu file, or from each file of a .pvd, as JSON. It knows nothing of hlconc."""
import json
import math
import sys
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np


def describe(path):
    mesh = meshio.read(path)
    [block] = mesh.cells
    cells, dimension = block.data, block.data.shape[1] - 1
    corners = mesh.points[cells][:, :, np.ptp(mesh.points, axis=0) > 0]
    sizes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / math.factorial(dimension)
    # A face that only one cell has is on the surface. Cells that did not meet face to face would add to it.
    faces = np.sort(np.concatenate([np.delete(cells, i, axis=1) for i in range(dimension + 1)]), axis=1)
    keys = faces.astype(np.int64) @ len(mesh.points) ** np.arange(dimension)
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    outer = faces[first[counts == 1]]
    edges = mesh.points[outer[:, 1:]] - mesh.points[outer[:, :1]]
    areas = np.sqrt(np.abs(np.linalg.det(edges @ edges.transpose(0, 2, 1)))) / math.factorial(dimension - 1)
    return {
        "type": block.type,
        "points": mesh.points.tolist(),
        "arrays": {name: values.tolist() for name, values in mesh.point_data.items()},
        "constants": {name: values.tolist() for name, values in mesh.field_data.items()},
        "integrals": {name: (sizes @ values[cells].mean(axis=1)).tolist() for name, values in mesh.point_data.items()},
        "measure": sizes.sum(),
        "smallest": sizes.min(),
        "surface": areas.sum(),
        "outer": np.unique(outer).tolist(),
    }


def read(path):
    if path.suffix == ".vtu":
        return [describe(path)]
    listed = ElementTree.parse(path).iter("DataSet")
    return [{**describe(path.parent / item.get("file")), "time": float(item.get("timestep"))} for item in listed]


print(json.dumps([grid for name in sys.argv[1:] for grid in read(Path(name))]))
