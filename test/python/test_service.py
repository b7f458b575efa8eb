import array
import enum
import json
import math
import pickle
import pydoc
import rlcompleter
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta, timezone

import dsshost
from support import PATIENCE, RIG, Case, eventually, start_node, start_script


class ServiceTest(Case):
    @classmethod
    def setUpClass(cls):
        _, cls.url = start_node(cls.addClassCleanup, *RIG)

    def setUp(self):
        self.node = self.connect(self.url)
        self.rig = self.node.service("/rig")
        self.rig.set(Marks=0, Waiting=0, Setpoint=20)

    def script(self, code):
        return start_script(self.addCleanup, f"rig = dsshost.connect({self.url!r}).service('rig')\n{code}")

    def test_set_keeps_the_rest_and_a_state_can_be_sent_back(self):
        state = self.rig.set(Marks=3, Key=b"key", Values={"Text": "a"})
        self.assertEqual((state.Marks, state["Setpoint"], state.Key), (3, 20.0, b"********"))
        state.Values.Long = 7
        self.assertEqual(self.rig.replace(state), state)
        self.assertEqual(pickle.loads(pickle.dumps(self.rig.get())), state)
        self.assertEqual(self.node.services()["/rig"], "urn:test:rig")

    def test_values_make_the_round_trip(self):
        moment = datetime(2026, 3, 1, 2, 3, 4, 567891, timezone(timedelta(hours=-3, minutes=-30)))
        values = {
            "Numbers": [math.nan, math.inf, -math.inf, 5e-324, 1e308, 0.1, 2.0],
            "Long": -(2**63),
            "When": moment,
            "Bytes": bytes(range(256)),
            "Text": "NaN\n\0é\u2028😀",
            "Mode": "Hot",
            "Lights": ["Rear"],
            "Counts": {"__proto__": 2**63 - 1, "items": 1},
            "Load": {"$type": "Stamp", "At": moment},
        }
        with self.rig.subscribe() as changes:
            next(changes)
            answers = [self.rig.echo(**values), self.rig.set(Values=values).Values, next(changes).body.Values]
        for answer in answers:
            self.assertEqual(repr(answer), repr(values))
        for moment in (datetime.min.replace(tzinfo=timezone.utc), datetime(9999, 12, 31, tzinfo=timezone.utc)):
            self.assertEqual(self.rig.echo(When=moment).When, moment)
        self.assertEqual(self.rig.echo(Load={"$type": "Mass", "At": math.inf}).Load.At, math.inf)
        self.assertIsNone(self.rig.set(Values={"When": None}).Values.When)

    def test_python_s_own_types_are_taken(self):
        Mode, now = enum.Enum("Mode", "Idle Hot"), datetime.now()
        answer = self.rig.echo(Numbers=array.array("d", [1.5]), Mode=Mode.Hot, Lights={"Front"}, When=now)
        self.assertEqual((answer.Numbers, answer.Mode, answer.Lights), ([1.5], "Hot", ["Front"]))
        self.assertEqual(answer.When, now.astimezone())

    def test_mistakes_are_named_and_change_nothing(self):
        for fields, named in [
            ({"Setpiont": 1}, "Setpoint"),
            ({"On": True}, "On"),
            ({"Marks": math.nan}, "Marks: expected int, but got nan"),
            ({"Values": {"Text": b"a"}}, "Values.Text: expected str"),
            ({"Values": {"Numbers": [object()]}}, "Values.Numbers[0]"),
            ({"Values": {"Long": 2**63}}, "Long"),
        ]:
            self.assertIn(named, self.fault("MessageNotSupported", self.rig.set, Setpoint=1, **fields).reason)
        self.assertEqual(self.rig.get().Setpoint, 20)
        self.assertIn("/rig", self.fault("DestinationUnreachable", self.node.service, "/rug").reason)
        self.fault("InsufficientResources", self.rig.echo, Text="x" * 9_000_000)
        self.assertRaisesRegex(AttributeError, "did you mean echo", getattr, self.rig, "ecko")
        self.assertRaisesRegex(AttributeError, r"set\(Setpoint", setattr, self.rig, "Setpoint", 1)
        self.assertRaisesRegex(ValueError, "give 0.4", self.rig.mark, hold_for=400)
        self.assertRaisesRegex(ValueError, "above 0", self.rig.mark, timeout=math.nan)
        self.assertRaisesRegex(TypeError, "not an action", self.rig.mark.start)
        self.assertIn("no node", self.fault("DestinationUnreachable", dsshost.connect, f"{self.url}/rig").reason)

    def test_names_that_clash(self):
        self.assertEqual(json.loads(self.rig.call(timeout=5).Text), {"timeout": 5, "from": 0})
        self.assertEqual(json.loads(self.rig.call({"timeout": 1, "from": 2}, timeout=9).Text)["timeout"], 1)
        self.assertEqual(self.rig["set"]().Text, "the operation")

    def test_headers(self):
        answer = self.rig.headers(hold_for=30, headers={"user": "é&=\r\n"})
        self.assertEqual(json.loads(answer.Text), {"user": "é&=\r\n", "HoldFor": "30000"})

    def test_a_request_that_waits_past_its_deadline_or_hold_never_runs(self):
        with ThreadPoolExecutor() as pool:
            blocked = pool.submit(self.fault, "ResponseTimeout", self.rig.block, timeout=3)
            while True:
                try:
                    self.rig.get(timeout=0.3)
                except dsshost.Fault:
                    break
            self.fault("ResponseTimeout", self.rig.mark, timeout=0.1)
            self.fault("ResponseTimeout", self.rig.mark, hold_for=0.1)
            blocked.result()
        self.rig.mark()
        self.assertEqual(self.rig.get().Marks, 1)

    def test_threads_share_a_connection(self):
        with ThreadPoolExecutor(8) as pool:
            answers = pool.map(lambda number: self.rig.echo(Long=number).Long, range(200))
            self.assertEqual(list(answers), list(range(200)))

    def test_subscription(self):
        changes = self.rig.subscribe("mark", count=2)
        first = next(changes)
        self.assertEqual((first.op, first.body.Marks), ("replace", 0))
        self.assertRaises(TimeoutError, changes.next, 0.05)
        for _ in range(3):
            self.rig.mark()
        self.assertEqual([(op, seq - first.seq) for op, _, seq in changes], [("mark", 1), ("mark", 2)])
        self.fault("MessageNotSupported", self.rig.subscribe, "nothing")

    def test_a_slow_reader_gets_a_gap_and_the_state(self):
        with self.rig.subscribe(buffer=4) as changes:
            next(changes)
            self.rig.flood(Count=2000)
            gap = next(each for each in changes if each.op != "noise")
            self.assertEqual((gap.op, next(changes).op), ("gap", "replace"))
            self.assertGreater(gap.body.Missed, 0)

    def test_leaving_a_loop_or_closing_ends_a_subscription(self):
        def readers():
            return sum(thread.name == "dsshost events" for thread in threading.enumerate())

        eventually(lambda: readers() == 0)
        for _ in self.rig.subscribe():
            self.assertEqual(readers(), 1)
            break
        eventually(lambda: readers() == 0)
        changes = self.rig.subscribe()
        next(changes)
        threading.Timer(0.05, changes.close).start()
        self.assertEqual(list(changes), [])

    def test_an_action_reports_and_answers(self):
        reports = []
        self.assertEqual(self.rig.bake(Steps=5, on_progress=reports.append), {"Steps": 5})
        done = [each.Done for each in reports]
        self.assertEqual((done[-1], done), (5, sorted(set(done))))
        self.assertEqual(self.fault("OperationFailed", self.rig.bake, Steps=1, Burn=True).reason, "It burnt")
        self.fault("ResponseTimeout", self.rig.bake, Steps=1, Every=60_000, timeout=0.2)

    def test_an_action_outlasts_the_default_deadline(self):
        self.node.timeout = 1
        self.assertEqual(self.rig.bake(Steps=1, Every=2200).Steps, 1)

    def test_cancelling_an_action(self):
        with self.rig.bake.start(Steps=4, Every=60_000) as run:
            self.assertEqual(next(iter(run)), {"Done": 1, "Total": 4})
            self.assertEqual((run.status, run.fraction, self.rig.get().On), ("running", 0.25, True))
            self.assertRaises(TimeoutError, run.result, 0.05)
            self.fault("DuplicateEntry", self.rig.bake.start, Steps=1)
        self.fault("OperationCancelled", run.result, PATIENCE)
        eventually(lambda: not self.rig.get().On)

    def test_a_killed_or_interrupted_script_cancels_its_action(self):
        bake = "rig.bake(Steps=1, Every=600_000, on_progress=print)"
        for how in (signal.SIGKILL, signal.SIGINT):
            script = self.script(f"try: {bake}\nexcept KeyboardInterrupt: time.sleep(600)")
            self.assertTrue(self.rig.get().On)
            script.send_signal(how)
            eventually(lambda: not self.rig.get().On)

    def test_a_detached_run_outlives_its_script(self):
        self.script("print(rig.bake.detach(Steps=1, Every=600_000))").wait()
        run = self.rig.bake.runs()[-1]
        self.assertEqual((run.status, self.rig.get().On), ("running", True))
        run.cancel()
        self.fault("OperationCancelled", run.result, PATIENCE)
        self.assertEqual(self.rig.bake.detach(Steps=2).result(PATIENCE).Steps, 2)

    def test_help_and_completion(self):
        text = pydoc.render_doc(self.rig, renderer=pydoc.plaintext)
        for part in ("A rig for clients.", "Setpoint: float, degC, default 20. What it heats to", "bake(*, Steps"):
            self.assertIn(part, text)
        text = pydoc.render_doc(self.rig.echo, renderer=pydoc.plaintext)
        for part in ("echo(*, Numbers=[]", "Gives its request back.", "Mode: 'Idle' | 'Hot'"):
            self.assertIn(part, text)
        complete = rlcompleter.Completer({"rig": self.rig, "state": self.rig.get()}).complete
        self.assertEqual((complete("rig.ba", 0), complete("state.Setp", 0)), ("rig.bake(", "state.Setpoint"))
