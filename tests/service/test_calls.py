"""Cell functions over HTTP."""

import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tests.batch.support import deal, expected_loss, worker_on
from tests.service import support
from tests.service.support import ask, call
from xlrisk.service import calls, tasks, tokens
from xlrisk.service.settings import Settings


def results(*batch, cell_jobs=1):
    return ask(Settings(cell_jobs=cell_jobs), "POST", "/api/calls", json={"calls": batch}).json()["results"]


def test_a_blank_is_no_zero_and_the_last_arguments_may_be_left_out():
    answer = ask(Settings(), "POST", "/api/calls", json={"calls": [call("LOSS_MEAN", [[3], [0], [None]])]})
    assert answer.json() == {"results": [{"rows": [[1.5]], "messages": []}]}
    (warned,) = results(call("keatinge_retention", [[5]], [[1e-7]]))
    assert warned["rows"] and warned["messages"]


def test_no_bad_call_fails_its_batch():
    bad = [
        (call("LOSS_MEEN"), "Did you mean LOSS_MEAN?"),
        (call("declarations"), "no function"),
        (call("LOSS_MEAN"), "loss: This is blank"),
        (call("LOSS_MEAN", *[[[1]]] * 30), "30 arguments are too many for LOSS_MEAN(loss"),
        (call("LOSS_MEAN", [[3], [True]]), "item 2: The cell holds True"),
        (call("LOSS_MEAN", [[3], ["#N/A"]]), "the error #N/A"),
        (call("LOSS_MEAN", [[3], [10**400]]), "not a finite number"),
        *(
            (call("LOSS_MEAN", rows), "loss: Give null, or rows")
            for rows in (3, [], [[]], [3], [[1], [1, 2]], [[[1]]], [[{}]])
        ),
        *(
            (wrong, "A call needs")
            for wrong in (None, {}, {"function": 1}, {"function": "A", "arguments": "x"})
        ),
        (call("XLRISK_ERRORS") | {"notes": [["A1"]]}, "notes: "),
    ]
    good = call("LOSS_MEAN", [[2, 4]])
    found = results(*(each for wrong, _ in bad for each in (wrong, good)))
    assert [result["rows"] for result in found] == [None, [[3]]] * len(bad)
    for (_, words), result in zip(bad, found[::2], strict=True):
        assert words in result["messages"][0]


@pytest.mark.parametrize("body", [b"", b"[]", b'{"calls": 1}', b"\xff", b"[" * 100_000], ids=range(5))
def test_a_request_that_is_no_batch_is_shown_one(body):
    answer = ask(Settings(), "POST", "/api/calls", content=body)
    assert answer.status_code == 422 and '{"calls": [' in answer.json()["problems"][0]


def test_a_batch_is_bounded_and_keeps_its_order_over_many_turns(monkeypatch):
    assert ask(Settings(), "POST", "/api/calls", json={"calls": [{}] * 10_001}).status_code == 413
    monkeypatch.setattr(tasks, "_TURN_SECONDS", -1)
    batch = [call("LOSS_MEAN", [[0, 2 * mean]]) for mean in range(1, 6)]
    monkeypatch.setattr(calls, "_FIRST_TURN", 2)
    for cell_jobs in (1, 4):
        means = [result["rows"][0][0] for result in results(*batch, cell_jobs=cell_jobs)]
        assert means == pytest.approx([1, 2, 3, 4, 5])
    monkeypatch.setattr(calls, "_MOST_ANSWER_BYTES", 1)
    assert [bool(result["rows"]) for result in results(*batch)] == [True, False, False, False, False]


def test_a_call_past_a_limit_is_refused_alone_and_a_slow_one_holds_up_nobody(service):
    good = call("LOSS_MEAN", [[2, 4]])
    (service.signals / "go").unlink(missing_ok=True)
    with ThreadPoolExecutor(1) as thread:
        try:
            slow = thread.submit(
                service.calculate,
                good,
                call("LOSS_MEAN", [["held-call"]]),
                call("LOSS_MEAN", [["swell"]]),
                good,
            )
            worker_on(service.signals, "held-call")
            assert service.calculate(good)[0]["rows"] == [[3]]
        finally:
            (service.signals / "go").touch()
    assert [result["rows"] for result in slow.result()] == [[[3]], None, None, [[3]]]
    assert "memory limit of 0.6 GB" in slow.result()[2]["messages"][0]


def test_twenty_people_at_once_get_their_own_answers_and_nobody_without_a_token_gets_any(service):
    people = {number: tokens.issue(service.tokens, f"Person {number}") for number in range(1, 21)}
    together = threading.Barrier(len(people), timeout=120)

    def client(token):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return httpx.Client(
            base_url=service.url, headers=headers, verify=service.trust, timeout=300, trust_env=False
        )

    def means(number):
        batch = [call("LOSS_MEAN", [[0], [2 * (1000 * number + step)]]) for step in range(30)]
        with client(people[number]) as own:
            together.wait()
            return [
                each["rows"][0][0] for each in own.post("/api/calls", json={"calls": batch}).json()["results"]
            ]

    with ThreadPoolExecutor(len(people)) as threads:
        for number, found in zip(people, threads.map(means, people), strict=True):
            assert found == pytest.approx([1000 * number + step for step in range(30)])
            assert [line["functions"] for line in service.logged(person=f"Person {number}")] == [
                {"LOSS_MEAN": 30}
            ]

    tokens.withdraw(service.tokens, "Person 1")
    for token in (None, "no-token-of-anyones", people[1]):
        with client(token) as stranger:
            assert (
                stranger.post(
                    "/api/calls", json={"calls": [call("LOSS_MEAN", [["held-stranger"]])]}
                ).status_code
                == 401
            )
            assert (
                stranger.post("/api/solve", files={"file": ("held-stranger.xlsx", deal())}).status_code == 401
            )
    assert not list(service.signals.glob("held-stranger*"))
    with client(people[2]) as colleague:
        assert expected_loss(
            colleague.post("/api/solve", files={"file": ("a.xlsx", deal(7))}).json()
        ) == pytest.approx(7)


def test_in_a_large_batch_a_fault_is_laid_on_its_own_call_and_no_neighbour(monkeypatch):
    class Stopped(BaseException):
        """As a worker is, with whatever it had not sent."""

    def submit_steps(self, task, job, abandoned):
        done = []
        try:
            done.extend(task(job))
        except Stopped:
            return self.submit(lambda _: (done, "Stopped."), job, abandoned)
        return self.submit(lambda _: (done, ""), job, abandoned)

    def called(call):
        if call.arguments == [[[100]]]:
            raise Stopped
        return call.arguments[0]

    monkeypatch.setattr(support.Here, "submit_steps", submit_steps)
    monkeypatch.setattr(tasks, "_called", called)
    found = results(*(call("LOSS_MEAN", [[number]]) for number in range(300)))
    assert [each["rows"] for each in found] == [None if n == 100 else [[n]] for n in range(300)]
    assert found[100]["messages"] == ["Stopped."]
