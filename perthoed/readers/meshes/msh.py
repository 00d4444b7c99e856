"""Gmsh's .msh files, read by Gmsh."""

import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import IntArray
from perthoed.readers.meshes.mesh_file import GMSH_ARRAYS, MeshFile, cell_numbers, count_corners

PHYSICAL, GEOMETRICAL = GMSH_ARRAYS


class _Elements(NamedTuple):
    """Those of one kind in one of Gmsh's entities, with their nodes as Gmsh numbers them."""

    kind: str
    nodes: IntArray
    entity: int
    groups: list[int]


def matches(head: bytes) -> bool:
    return b"$MeshFormat" in head


def load_gmsh(purpose: str) -> Any:
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise InputError(
            f"{purpose} needs Gmsh, which did not load ({error}); on Debian or Ubuntu: apt "
            "install libgl1 libglu1-mesa libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1"
        ) from None
    return gmsh


def read(path: Path, array: str | None) -> MeshFile:
    """Read the file. This leaves Gmsh running, so it is for a process of its own."""
    content = path.read_bytes()
    content = content[content.index(b"$MeshFormat") :]
    if not re.search(rb"\$End(Elements|\w+Data|Periodic|[CGP]\w+)\s*$", content[-200:]):
        raise InputError(f"{path}: the Gmsh file is truncated: its last section is not closed")
    gmsh = load_gmsh(f"{path}: reading it")
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    with tempfile.TemporaryDirectory() as folder:
        # Gmsh goes by a file's extension, and runs as a script any .opt file beside it.
        copy = Path(folder, "mesh.msh")
        copy.write_bytes(content)
        if content.split()[1].startswith(b"2") and array != GEOMETRICAL:
            # Format 2 gives each element its own group, but Gmsh keeps groups by entity.
            _open(gmsh, copy, groups_as_entities=True)
            if any(tag > 0 for _, tag in gmsh.model.getEntities(3)):
                return _mesh_file(path, gmsh, groups_as_entities=True)
            if re.search(rb'(?m)^3 \d+ "', content[: content.find(b"$Nodes")]):
                raise InputError(
                    f"{path}: names physical volumes, but no element is in one, as format 2 "
                    "loses them with Mesh.SaveAll = 1; save it as format 4.1, or with SaveAll = 0"
                )
        _open(gmsh, copy, groups_as_entities=False)
    return _mesh_file(path, gmsh, groups_as_entities=False)


def _open(gmsh: Any, path: Path, groups_as_entities: bool) -> None:
    gmsh.clear()
    gmsh.option.setNumber("Mesh.SwitchElementTags", groups_as_entities)
    gmsh.merge(str(path))


def _mesh_file(path: Path, gmsh: Any, groups_as_entities: bool) -> MeshFile:
    _check_whole(path, gmsh.model)
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    order = np.argsort(tags)

    def numbered(nodes: IntArray) -> IntArray:
        return np.searchsorted(tags[order].astype(np.int64), nodes)

    volumes = list(_elements(gmsh.model, 3, groups_as_entities))
    corners = count_corners(path, [each.kind for each in volumes])
    listed = numbered(np.vstack([each.nodes[:, :corners] for each in volumes]))
    counts = [len(each.nodes) for each in volumes]
    # Format 2 lists an element once for each of its groups.
    distinct, places = cell_numbers(listed) if groups_as_entities else [np.arange(len(listed))] * 2
    groups = _by_group(volumes, np.split(places, np.cumsum(counts)[:-1]))
    arrays = {}
    if not groups_as_entities:
        arrays[GEOMETRICAL] = np.repeat([float(each.entity) for each in volumes], counts)

    facets = list(_elements(gmsh.model, 2, groups_as_entities))
    if not groups:
        facets = [each._replace(groups=each.groups or [each.entity]) for each in facets]
    surfaces = _by_group(facets, [numbered(each.nodes).ravel() for each in facets])
    return MeshFile(
        points=coordinates.reshape(-1, 3)[order],
        cells=listed[distinct],
        arrays=arrays,
        tag_array=PHYSICAL if groups else GEOMETRICAL,
        volume_names=_names(gmsh.model, 3, groups),
        surfaces=surfaces,
        surface_names=_names(gmsh.model, 2, surfaces),
        groups=groups,
    )


def _check_whole(path: Path, model: Any) -> None:
    filled = [tag for _, tag in model.getEntities(3) if len(model.mesh.getElementTypes(3, tag))]
    present = {number for tag in filled for number in model.getPartitions(3, tag)}
    total = model.getNumberOfPartitions()
    if 0 < len(present) < total:
        raise InputError(
            f"{path}: holds {len(present)} of a mesh's {total} partitions; save them all in one "
            "file, with Mesh.PartitionSplitMeshFiles = 0"
        )


def _elements(model: Any, dimension: int, groups_as_entities: bool) -> Iterator[_Elements]:
    for _, tag in model.getEntities(dimension):
        parent_dimension, parent = model.getParent(dimension, tag)
        is_between_partitions = parent_dimension > dimension
        if is_between_partitions or "Ghost" in model.getType(dimension, tag):
            continue
        groups = model.getPhysicalGroupsForEntity(dimension, tag).tolist()
        if groups_as_entities:
            groups = [tag] if tag > 0 else []
        types, _, nodes = model.mesh.getElements(dimension, tag)
        for element_type, flat in zip(types, nodes, strict=True):
            kind, _, _, width, *_ = model.mesh.getElementProperties(element_type)
            entity = parent if parent > 0 else tag
            yield _Elements(kind.lower(), flat.reshape(-1, width).astype(np.int64), entity, groups)


def _by_group(elements: list[_Elements], members: list[IntArray]) -> dict[int, IntArray]:
    parts = defaultdict(list)
    for each, own in zip(elements, members, strict=True):
        for group in each.groups:
            parts[group].append(own)
    return {group: np.unique(np.concatenate(lists)) for group, lists in parts.items()}


def _names(model: Any, dimension: int, groups: dict[int, IntArray]) -> dict[str, int]:
    """Gmsh numbers its surfaces and its volumes separately."""
    return {name: tag for tag in groups if (name := model.getPhysicalName(dimension, tag))}
