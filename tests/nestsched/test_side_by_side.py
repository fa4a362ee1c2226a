import pytest

from nestsched import InputError
from nestsched.runtime import side_by_side


@pytest.mark.parametrize("cores", [1, 2])
def test_all_tasks_are_done_and_a_failure_keeps_its_words(cores, tmp_path, monkeypatch):
    def fail():
        raise InputError("2 problems:", ["a", "b"])

    monkeypatch.setattr(side_by_side, "core_count", lambda: cores)
    with side_by_side.meanwhile([(tmp_path / name).touch for name in "abc"]):
        (tmp_path / "d").touch()
    assert sorted(own.name for own in tmp_path.iterdir()) == list("abcd")
    with pytest.raises(InputError) as error, side_by_side.meanwhile([fail]):
        pass
    assert error.value.lines == ["2 problems:", "a", "b"]
