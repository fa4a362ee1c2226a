"""Tables to fill in, each with a few made-up rows."""

from nestsched.formats.tables import Sheet

ORDERS = Sheet(
    "orders",
    (
        "Part",
        "Quantity",
        "Material",
        "Due",
        "Release",
        "Weight",
        "Rotatable",
        "Volume (cm3)",
        "Length (mm)",
        "Width (mm)",
        "Height (mm)",
        "Support (cm3)",
    ),
    [
        ("example hinge", 6, "316L", "2027-06-11", None, 1, "yes", 18.5, 80, 45, 20, 4.2),
        ("example hinge", None, None, None, None, None, None, None, 45, 20, 80, 1.1),
        ("example cover", 2, "316L", "2027-06-09 12:00", None, 2, "yes", 74, 130, 130, 35, 16),
    ],
)
MACHINES = Sheet(
    "machines",
    (
        "Machine",
        "Length (mm)",
        "Width (mm)",
        "Height (mm)",
        "Setup (h)",
        "Build rate (cm3/h)",
        "Layer thickness (mm)",
        "Recoat time (s)",
        "Materials",
        "Spacing (mm)",
        "Margin (mm)",
        "Available from",
        "Shifts",
    ),
    [("example printer", 250, 250, 300, 2, 20, 0.05, 10, "316L/IN718", 3, 5, None, "Mon-Fri 06:00-17:00")],
)
