"""Files that are not read are named, with the export to use instead."""

import io
import zipfile

import pytest
from grid_files import as_csv, as_raw, expected, summary

from bpsbench import InputError, load_case

BINARY = bytes(range(256)) * 4
CIM = '<?xml version="1.0"?>\n<rdf:RDF xmlns:cim="http://iec.ch/TC57/CIM100#">\n</rdf:RDF>\n'


def zipped(name, text):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(name, text)
    return content.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "program"),
    [
        ("grid.PWB", BINARY, "PowerWorld"),
        ("grid.txt", '// made today\nDATA (Bus, [BusNum,BusName])\n{\n1 "A"\n}\n', "PowerWorld"),
        ("grid.txt", 'Bus (Number, Name)\n{\n1 "A"\n}\n'.encode("utf-16"), "PowerWorld"),
        ("grid.txt", 'title\n!\ncomments\n!\nbus data  [    1]\n1 "A" 110 : 0\nend\n', "PSLF"),
        ("grid.sav", BINARY, "PSS/E or PSLF"),
        ("grid.olr", BINARY, "ASPEN"),
        ("grid.xml", "<?xml version='1.0'?>\n<ASPENOLXDB>\n</ASPENOLXDB>", "ASPEN"),
        ("grid_EQ.xml", CIM, "CIM"),
        ("grid.zip", zipped("grid_EQ.xml", CIM), "CIM"),
        ("grid.dgs", "$$General;ID(a:40);Descr(a:40)\n1;Version\n", "PowerFactory"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 15 else "",
)
def test_the_program_is_named(write, name, content, program):
    with pytest.raises(InputError, match=f"this is .*{program}.*RAW"):
        load_case(write(name, content))


@pytest.mark.parametrize("content", [as_csv(), as_raw()], ids=["csv", "raw"])
def test_content_that_is_read_wins_over_the_extension(write, content):
    assert summary(load_case(write("grid.epc", content)).grid) == expected()


@pytest.mark.parametrize(
    ("name", "script"),
    [
        ("Master.DSS", "Redirect Lines.dss\nSolve\n"),
        ("feeder.txt", "! feeder\nnew object=circuit.own\n~ basekv=11, pu=1.0\n"),
        ("lines.txt", 'New "Line.a" Bus1=1.1.2.3 Bus2=2.1.2.3\n'),
    ],
)
def test_an_opendss_script_is_named(write, name, script):
    with pytest.raises(InputError, match=r"this is an OpenDSS script.*CSV"):
        load_case(write(name, script))
