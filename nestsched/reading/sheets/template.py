"""Tables to fill in, each with a few made-up rows."""

import itertools

from nestsched.formats.tables import Sheet


def _sheet(name: str, columns: dict[str, tuple[object, ...]]) -> Sheet:
    return Sheet(name, tuple(columns), list(itertools.zip_longest(*columns.values())))


ORDERS = _sheet(
    "orders",
    {
        "Order": ("A-1", None, "A-2"),
        "Customer": ("example Ltd", None, "example AG"),
        "Part": ("example hinge", "example hinge", "example cover"),
        "Quantity": (6, None, 2),
        "Material": ("316L", None, "316L"),
        "Due": ("2027-06-11", None, "2027-06-09 12:00"),
        "Release": (None, None, None),
        "Weight": (1, None, 2),
        "Price": (None, None, None),
        "Rotatable": ("yes", None, "yes"),
        "Angles": (None, None, "0, 90, 180, 270"),
        "Machines": (None, None, "example printer"),
        "Finishing time (h)": (None, None, 8),
        "Finishing time (working days)": (1, None, None),
        "One orientation": ("yes", None, None),
        "File": (None, None, None),
        "Volume (cm3)": (18.5, None, 74),
        "Length (mm)": (80, 45, 130),
        "Width (mm)": (45, 20, 130),
        "Height (mm)": (20, 80, 35),
        "Support (cm3)": (4.2, 1.1, 16),
    },
)
MACHINES = _sheet(
    "machines",
    {
        "Machine": ("example printer", "example printer"),
        "Length (mm)": (250,),
        "Width (mm)": (250,),
        "Diameter (mm)": (None,),
        "Height (mm)": (300,),
        "Setup (h)": (2,),
        "Build rate (cm3/h)": (20, 16),
        "Layer thickness (mm)": (0.05,),
        "Recoat time (s)": (10,),
        "Materials": ("316L", "IN718"),
        "Spacing (mm)": (3,),
        "Margin (mm)": (5,),
        "Keep out (mm)": ("15, 15, 20; 235, 15, 20; 15, 235, 20; 235, 235, 20",),
        "Available from": (None,),
        "Shifts": ("Mon-Fri 06:00-17:00",),
        "Attended time (h)": (2,),
        "Changeover time (h)": (4,),
        "Attended changeover": ("yes",),
        "Loaded material": ("316L",),
        "Extra shifts": ("2027-06-12 08:00 to 2027-06-12 13:00",),
        "Downtime": ("2027-06-10 08:00 to 2027-06-10 12:00",),
        "Holidays": (None,),
        "Time spread (%)": (None,),
        "Failure rate (%)": (None,),
        "Cost per hour": (None,),
        "Cost per build": (None,),
    },
)
HOLIDAYS = _sheet("holidays", {"Holiday": ("2027-12-24 to 2027-12-26",)})
STATIONS = _sheet(
    "stations",
    {
        "Station": ("example depowdering", "example furnace", "example furnace", "example saw"),
        "Step": ("depowder", "stress relief", None, "cut-off"),
        "Material": (None, "316L", "IN718"),
        "Quantity": (1, 1, None, 2),
        "Time (h)": (1, 6, 9, 2),
        "Time per part (min)": (None, None, None, 1),
        "Plates": (1, 3, None, 1),
        "Attended time (h)": (None, 0.5, None, 0.5),
        "By hand": ("yes",),
        "Shifts": ("Mon-Fri 06:00-17:00", "Mon-Fri 06:00-17:00", None, "Mon-Fri 06:00-17:00"),
        "Downtime": (None,),
        "Cost per load": (None, 250),
    },
)
OPERATORS = _sheet(
    "operators",
    {
        "Operator": ("example early", "example late"),
        "Shifts": ("Mon-Fri 06:00-14:00", "Mon-Fri 09:00-17:00"),
        "Absent": (None, "2027-06-14 to 2027-06-15"),
        "Cost per hour": (50, 50),
    },
)
MATERIALS = _sheet(
    "materials",
    {"Material": ("example powder",), "Density (g/cm3)": (7.9,), "Price per kg": (55,), "Powder loss (%)": (10,)},
)
