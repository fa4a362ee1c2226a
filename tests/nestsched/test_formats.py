import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nestsched import (
    InputError,
    Instance,
    generate,
    read_instance,
    read_schedule,
    solve,
    write_instance,
    write_schedule,
)
from nestsched.formats.storage import whole_file
from nestsched.model import limits
from tests.support.shops import SHOP_RULES, WORKSHOP, machine, part, random_shop

TEXT = "1 2\n2 3\n\n1 2 0.03 0.2 1 40 30 20\n\n1 2 2 12.5\n3 2 4 1\n4 2 3 0\n\n2 1 1 8\n5 5 1 0\n\nDueDate\n7 -1 9\n"


def saved(folder, content, name="in.json"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def test_the_text_format_expands_copies_in_file_order(tmp_path):
    shop = read_instance(saved(tmp_path, TEXT, "in.txt"))
    assert [(m.id, m.length, m.width, m.height, m.setup_time, m.time_per_height) for m in shop.machines] == [
        (name, 40, 30, 20, 1, 0.2) for name in "12"
    ]
    assert [(p.id, p.volume, p.due, len(p.orientations)) for p in shop.parts] == [
        ("1", 12.5, 7, 2),
        ("2", 12.5, -1, 2),
        ("3", 8, 9, 1),
    ]


@given(seed=st.integers(0, 10**6), rules=st.sets(st.sampled_from(SHOP_RULES)))
def test_json_instances_and_schedules_survive_a_round_trip(tmp_path, seed, rules):
    shop = random_shop(seed, 6, rules=rules, scale=0.1)
    schedule = solve(shop, iterations=0, workers=1, packing=("2d", "area")[seed % 2]).schedule
    write_instance(shop, tmp_path / "shop.json")
    write_schedule(schedule, tmp_path / "schedule.json")
    assert read_instance(tmp_path / "shop.json") == shop
    assert read_schedule(tmp_path / "schedule.json") == schedule


def test_text_instances_survive_a_round_trip(tmp_path):
    shop = generate(30, 3)
    write_instance(shop, tmp_path / f"{shop.name}.txt")
    assert read_instance(tmp_path / f"{shop.name}.txt") == shop


def test_the_text_format_refuses_to_lose_a_rule(tmp_path):
    with pytest.raises(InputError, match="part 'a': the text format cannot hold release"):
        write_instance(Instance([machine()], [part("a", release=1)]), tmp_path / "out.txt")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("name", ["in.txt", "in.json"])
def test_encodings_line_ends_and_blank_lines_change_nothing(tmp_path, name, encoding):
    text = TEXT if name == "in.txt" else WORKSHOP.read_text(encoding="utf-8")
    clean = read_instance(saved(tmp_path, text, name))
    assert read_instance(saved(tmp_path, ("\n" + text).replace("\n", "\r\n\r\n").encode(encoding), name)) == clean


def document():
    orientation = {"id": "1", "length": 4, "width": 4, "height": 2, "support": 0}
    sizes = {"length": 10, "width": 10, "height": 10, "setup_time": 1, "time_per_volume": 0.1, "time_per_height": 1}
    parts = [{"id": name, "volume": 5, "orientations": [dict(orientation)]} for name in ("a", "b")]
    return {"format": "nestsched.instance/1", "machines": [{"id": "M", **sizes}], "parts": parts}


@pytest.mark.parametrize(
    ("where", "changes", "message"),
    [
        ("way", {"height": 11}, "part 'b': fits no machine"),
        ("way", {"width": -1}, "part 'b': orientation '1': width must not be negative"),
        ("way", {"length": 0}, "part 'b': orientation '1': length must be positive"),
        ("way", {"suport": 1}, "part 'b': orientation '1': unknown field 'suport'; did you mean 'support'"),
        ("part", {"volume": float("nan")}, "part 'b': volume must be finite"),
        ("part", {"volume": 10**400}, "part 'b': volume must be finite"),
        ("part", {"volume": None}, "part 'b': the field 'volume' is missing"),
        ("part", {"due": "5"}, "part 'b': due must be a number"),
        ("part", {"due": True}, "part 'b': due must be a number"),
        ("part", {"id": "a"}, "part 'a': the id is repeated"),
        ("part", {"id": 7}, "part 7: id must be a string"),
        ("part", {"id": "\ud800"}, "not valid Unicode"),
        ("part", {"rotatable": "no"}, "part 'b': rotatable must be true or false"),
        ("part", {"quantity": 1.5}, "part 'b': quantity must be a whole number"),
        ("part", {"quantity": 10**12}, "limit of 100,000"),
        ("part", {"orientations": []}, "part 'b': needs at least one orientation"),
        ("machine", {"setup_time": float("inf")}, "machine 'M': setup_time must be finite"),
        ("machine", {"margin": 5}, "machine 'M': a margin of 5 leaves no plate"),
        ("machine", {"materials": "steel"}, "machine 'M': materials must be a list"),
        ("machine", {"shifts": "Mon 7-9"}, "machine 'M': shifts need the instance's time_zero"),
        ("top", {"format": "nestsched.instance/3"}, "from a later version"),
        ("top", {"format": "nestsched.schedule/1"}, "'nestsched.instance/2' is needed"),
        ("top", {"parts": []}, "there are no parts"),
        ("top", {"machines": [{}] * 1001}, "limit of 1,000"),
    ],
)
def test_bad_json_names_the_file_the_place_and_the_cause(tmp_path, where, changes, message):
    top = document()
    last = top["parts"][1]
    {"top": top, "machine": top["machines"][0], "part": last, "way": last["orientations"][0]}[where].update(changes)
    with pytest.raises(InputError, match=r"in\.json: ") as error:
        read_instance(saved(tmp_path, json.dumps(top)))
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (b"\x89PNG\xff\x00", "line 1"),
        (json.dumps(document())[:-9], "cut off"),
        ("[" * 100_000, "nested deeper"),
        ('{"parts": 1, "parts": 2}', "'parts' is given twice"),
        ('{"parts": ' + "9" * 5000 + "}", "too many digits"),
        (TEXT[:-4], "part '2': the due date must be a number"),
        (TEXT[:-2], "line 14, part '3': the file is cut off"),
        (TEXT + "4", "'4' is left over"),
        (TEXT.replace("2 3\n\n", "2 4\n\n"), "the header states 4 parts, but the copies add up to 3"),
        (TEXT.replace("12.5", "12,5"), "line 6, part type 1: volume must be a number"),
        (TEXT.replace("5 5 1", "5 -5 1"), "line 11, part type 2: orientation '1': width must not be negative"),
        ("1 1\n1 999999999999\n", "limit of 100,000"),
    ],
)
def test_damaged_files_are_refused(tmp_path, content, message):
    with pytest.raises(InputError) as error:
        read_instance(saved(tmp_path, content, "in.dat"))
    assert message in str(error.value)


def test_brackets_and_quotes_in_names_are_not_nesting(tmp_path):
    name = '\\"' + "[{" * 40 + "\\"
    assert read_instance(saved(tmp_path, json.dumps(document() | {"name": name}))).name == name


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="100 MB"):
        read_instance(tmp_path / "huge.json")


def test_a_copy_may_not_take_another_parts_id():
    with pytest.raises(InputError, match="'a#2': the id is repeated"):
        Instance([machine()], [part("a", quantity=2), part("a#2")])


PLACED = {"id": "a", "orientation": "1", "x": 0, "y": 0}
SCHEDULE = json.dumps({"builds": [{"machine": "M", "start": 0, "end": 3, "parts": [PLACED]}]})


@pytest.mark.parametrize(
    ("reader", "text"), [(read_instance, TEXT), (read_instance, json.dumps(document())), (read_schedule, SCHEDULE)]
)
@given(data=st.data())
def test_a_mangled_file_is_read_or_refused_but_never_crashes(tmp_path, reader, text, data):
    start = data.draw(st.integers(0, len(text)))
    junk = data.draw(st.sampled_from(["", "-", "null", "[]", "{}", '"', "1e999", "0"]) | st.text(max_size=3))
    path = saved(tmp_path, text[:start] + junk + text[start + data.draw(st.integers(0, 8)) :], "in.dat")
    try:
        assert reader(path) == reader(path)
    except InputError as error:
        assert str(error).startswith(str(path))


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    path = saved(tmp_path, "old")
    with pytest.raises(KeyboardInterrupt), whole_file(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_numpy_values_become_plain_ones():
    made = part("a", np.float32(4), np.int64(4), rotatable=np.False_, quantity=np.int64(2))
    assert made == part("a", rotatable=False, quantity=2)
    assert (type(made.rotatable), type(made.quantity), type(made.orientations[0].length)) == (bool, int, float)
