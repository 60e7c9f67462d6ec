#!/usr/bin/env python3
"""Write the SQL that builds and fills the database: to_sql.py DATA.nt | psql

It reads only what generate.py writes, whose literals need no escaping.
"""
import sys
from collections.abc import Iterable
from pathlib import Path

sys.dont_write_bytecode = True
HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))
from answer import Graph  # noqa: E402

# A table's classes, and the properties behind its columns after id and iri.
TABLES = {
    "university": ("University", ""),
    "department": ("Department", "subOrganizationOf"),
    "research_group": ("ResearchGroup", "subOrganizationOf"),
    "faculty": ("Professor Lecturer", "type emailAddress telephone researchInterest worksFor headOf "
                "undergraduateDegreeFrom masterDegreeFrom doctoralDegreeFrom"),
    "student": ("GraduateStudent UndergraduateStudent",
                "type emailAddress telephone age memberOf advisor undergraduateDegreeFrom"),
    "course": ("GraduateCourse UndergraduateCourse", "type"),
    "publication": ("Publication", "title abstract"),
}
# A junction table's first side, and the property that leads to its second.
JUNCTIONS = {
    "teaching": ("faculty", "teacherOf"),
    "enrolment": ("student", "takesCourse"),
    "faculty_author": ("faculty", "^author"),
    "student_author": ("student", "^author"),
}


def copy(table: str, rows: Iterable[Iterable[object]]) -> None:
    print(f"copy {table} from stdin;")
    sys.stdout.writelines("\t".join(r"\N" if cell is None else str(cell) for cell in row) + "\n" for row in rows)
    print(r"\.")


def main(path: str) -> None:
    graph = Graph(path)
    nodes = {table: sorted(node for cls in classes.split() for node in graph.instances(cls))
             for table, (classes, _) in TABLES.items()}
    ids = {node: number for members in nodes.values() for number, node in enumerate(members, 1)}

    def row(node: str, properties: str) -> list[object]:
        values = (graph.one(node, prop) for prop in properties.split())
        return [ids[node], node, *(ids.get(value, value) for value in values)]

    print((HERE / "schema.sql").read_text(encoding="utf-8"))
    for table, (_, properties) in TABLES.items():
        copy(table, (row(node, properties) for node in nodes[table]))
    for table, (side, prop) in JUNCTIONS.items():
        copy(table, ((ids[node], ids[other]) for node in nodes[side] for other in graph.all(node, prop)))
    print((HERE / "indexes.sql").read_text(encoding="utf-8"))


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    main(sys.argv[1])
