"""Orientation tables in the layouts of spreadsheets, NumPy, DREAM.3D and OIM."""

import io

import numpy as np
import pytest

from anisophase.config.schema.orientation_table import read_orientation_table

DEGREES = {1: (90, 45, 22.5), 2: (10, 120, 300)}
ROWS = np.array([(label, *angles) for label, angles in DEGREES.items()])
IN_RADIANS = np.column_stack([ROWS[:, 0], np.radians(ROWS[:, 1:])])


def read(text, labels=None, **options):
    return read_orientation_table(text.encode(), labels and frozenset(labels), **options)


def saved(header, rows=ROWS, **options):
    np.savetxt(text := io.StringIO(), rows, header=header, **options)
    return text.getvalue()


def sheet(header, rows=ROWS, delimiter=",", **options):
    return saved(header, rows, delimiter=delimiter, comments="", fmt="%.9g", **options)


def dream3d(delimiter):
    """The angles of the ellipsoids' axes are no orientations, and lists of neighbours follow."""
    arrays = [f"{name}_{i}" for name in ("AxisEulerAngles", "AvgEulerAngles") for i in range(3)]
    rows = np.column_stack([ROWS[:, 0], np.ones((2, 3)), IN_RADIANS[:, 1:], [1, 2]])
    lists = "Feature_ID,NumNeighbors,NeighborList\n1,1,2\n2,3,1,4,5"
    text = sheet(",".join(["2\nFeature_ID", *arrays, "Phases"]), rows, footer=lists)
    return text.replace(",", delimiter)


OIM = """# Header: Project1::steel::All data::Grain Size   3/4/2020
#
# Column 1: Integer identifying grain
# Column 2-4: Average orientation (phi1, PHI, phi2) in degrees
# Column 5-7: Average orientation (phi1, PHI, phi2) in radians
# Column 8-9: Average Position (x, y) in microns
# Column 10: Average Fit (degrees)
# Column 11: An integer identifying the phase
#           0 -  Iron (Alpha)
     1  90.000  45.000  22.500 1.57080 0.78540 0.39270   4.1  7.5  0.9  0
     2  10.000 120.000 300.000 0.17453 2.09440 5.23599  14.0  2.5  1.2  0
"""


@pytest.mark.parametrize(
    "text",
    [
        sheet("label,phi1,Phi,phi2"),
        '\ufeff"Grain ID";"φ1 (°)";"Φ (°)";"φ2 (°)";"area"\r\n'
        "1;90;45;22,5;7\r\n2;10;120;300;1.200,5\r\n",
        "# from a scan\n\nphi2\tPHI\tphi1\tgrain_id\n22.5\t45\t90\t1.0\n300\t120\t10\t2",
        sheet("id euler1 (rad) euler2 (rad) euler3 (rad)", IN_RADIANS, "  "),
        sheet("id,euler_0_rad,euler_1_rad,euler_2_rad", IN_RADIANS),
        sheet('"Grain ID" "phi 1" "Phi" "phi 2"', delimiter=" "),
        ",label,phi_1,Phi,phi_2,\n0,1,90,45,22.5,\n1,2,10,120,300,\n",
        "label  phi1  Phi  phi2\n1  90.0  45.0  22.5\n2  10.0 120.0 300.0\n",
        "label,phi1,Phi,phi2\n1,90°,45°,22.5 deg\n2,10°,120°,300°\n",
        saved("label,phi1,Phi,phi2", delimiter=","),
        saved("label, phi1, Phi, phi2"),
        saved("label phi1 Phi phi2", delimiter=";"),
        saved('a wafer of, "5 inches\nlabel,phi1,Phi,phi2', delimiter=","),
        sheet("2\nlabel,phi1,Phi,phi2"),
        sheet("label phi1 Phi phi2\n# label, angle (rad)", delimiter=" ", footer=",,"),
        'label,phi1,Phi,phi2,note\n1,90,45,22.5,"not closed\n2,10,120,300,\n',
        sheet("sep=;\nlabel;phi1;Phi;phi2", delimiter=";"),
        sheet("Steel, annealed\n,,,\n2024-01-01,5 kV\nlabel,phi1,Phi,phi2", footer="Total,1,2,3"),
        sheet("label,phi1,Phi,phi2\n-,rad,rad,rad", IN_RADIANS),
        sheet("label phi1 Phi phi2\n[-] [rad] [rad] [rad]", IN_RADIANS, " "),
        sheet("label,Euler angles (rad),,\n,phi1,Phi,phi2", IN_RADIANS),
        saved("Angles in radians\nlabel phi1 Phi phi2", IN_RADIANS),
        sheet("Feature_ID,EulerAngles_0,EulerAngles_1,EulerAngles_2", IN_RADIANS),
        *map(dream3d, ",;:\t "),
        OIM,
        OIM.replace("\n", "\r\n").replace("  0\r", "  Iron (Alpha) 2 7 9\r"),
        saved(
            "Column 1: Integer identifying grain\n"
            "Column 2-4: Average orientation (phi1, PHI, phi2) in radians",
            IN_RADIANS,
        ),
    ],
)
def test_every_layout_gives_the_same_angles(text):
    assert read(text).angles == {label: pytest.approx(row) for label, row in DEGREES.items()}


@pytest.mark.parametrize(
    "odd", ["0,12.56637", "0,999", "4,6.28319", "4,6.2831855", "4,12.566", "4,-99"]
)
def test_one_odd_value_does_not_change_the_unit(odd):
    rows = f"{odd}\n1,0.52360\n2,0.78540\n"
    with pytest.raises(ValueError, match=r"line 1: .*may be radians"):
        read("label,orientation\n" + rows, {1, 2})
    angles = read("label,orientation (rad)\n" + rows, {1, 2}).angles
    assert [angles[1][0], angles[2][0]] == pytest.approx([30, 45], abs=1e-3)


@pytest.mark.parametrize("angles", [(0.5, 30, 45), (12.57, 30, 45), (1, 2, 3), (0, 0, 30)])
def test_plain_degrees_need_no_unit(angles):
    table = read(sheet("label,angle", list(enumerate(angles, start=1))))
    assert tuple(row[0] for row in table.angles.values()) == angles and not table.cautions


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("PK\x03\x04", "Save the sheet as CSV"),
        ("1,30\n2,40\n", "line 1: the header lacks a column for label and for orientation"),
        ("Steel\nlabel,phi1,phi2\n1,2,3\n", "line 2: the header lacks a column for Phi\\."),
        ("label,angle\n", "line 1: no row below"),
        ("label,angle,phi1,Phi,phi2\n", "both"),
        ("label,id,angle\n1,2,30\n", "mean the same"),
        ("label,angle\n1,30\n1,40\n", "line 3: the label 1 has a row already"),
        ("label,angle\n1,30,5\n", "line 2: it has 3 entries"),
        ("label,area,angle,fit\n1,30,5\n", "line 2: it has 3 entries"),
        ("label,angle\n1,0.52\n2,3.1\n", "may be radians"),
        ("label,phi1,Phi,phi2\n1,0.5,1.2,99\n", "may be radians"),
        ("label,phi1,Phi,phi2\n1,0.5,1.2,2\n2,999,999,999\n", "may be radians"),
        ("label,angle\n1,0.52\n2,3.1\n3,30°\n", "may be radians"),
        ("label,angle (rad)\n1,30\n2,45\n3,310\n", "line 1: .*most exceed 2π"),
        (sheet("Feature_ID,AvgEuler_0,AvgEuler_1,AvgEuler_2"), "most exceed 2π"),
        ("label,phi1 (rad),Phi,phi2\n1,1,20,30\n", "only some"),
        ("label,angle\n1,30\n2,0.5 rad\n", "only some"),
        ("label,angle\n-,mrad\n1,300\n", "line 2: the unit 'mrad'"),
        ("label,angle (rad)\n1,0.5\n2,12.56637\n", "line 3: .*not indexed"),
        (OIM.replace("10.000 120.000 300.000", "720.00 720.00 720.00"), "line 11: .*not indexed"),
        ("label,angle\n1,nan\n", "not a number"),
        ("label,angle\n1,3_0\n", "not a number"),
    ],
)
def test_doubtful_table_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "messages"),
    [
        ("label,angle,phase\n1,30,1\n2,40,1\n", ["the column 'phase'"]),
        ("label,angle\n0,nan\n1,30\n2,40\n5,\n7,8\n", ["label 0", "lacks the labels 5 and 7"]),
        ("label,angle\n1,30\n2,40\nMean,35\n", ["the line 4"]),
        ("label,angle\n1,30\n2,-999\n", ["full turn in the line 3"]),
        ("label,angle\n1,0.5\n2,1.5\n3,99\n4,99\n", ["small enough for radians", "labels 3 and 4"]),
        (dream3d(","), ["phases '1' and '2'", "'axiseulerangles_0'", "lines 5, 6 and 7", "axes"]),
        (OIM, ["'average fit (degrees)'", "OIM's Euler angles"]),
    ],
)
def test_what_the_run_does_not_use_is_named(text, messages):
    cautions = read(text, {0, 1, 2}).cautions
    assert len(cautions) == len(messages), cautions
    assert all(message in caution for message, caution in zip(messages, cautions, strict=True))
