"""A weekly timetable: where can one get to, given that next week's flights are the same?"""

from timereach import TimeVaryingGraph


def hour(day, time):
    return 24 * ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"].index(day) + time


flights = TimeVaryingGraph(
    [
        ("Bergen", hour("Mon", 7), "Tromsø", hour("Mon", 9)),
        ("Oslo", hour("Sun", 21), "Bergen", hour("Sun", 22)),
        ("Tromsø", hour("Sun", 23), "Svalbard", hour("Mon", 1)),  # lands next week: a regressive edge
    ]
)

for name, cyclic in (("Without waiting into the next week", False), ("Week after week", True)):
    print(f"{name}, Oslo reaches", ", ".join(sorted(flights.with_waiting(cyclic).reach().out_component("Oslo"))))
