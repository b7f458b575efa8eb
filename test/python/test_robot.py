import math
import signal
import time
from unittest import mock

import dsshost
from support import PATIENCE, Case, eventually, start_node, start_script

# Long enough for a busy machine to renew it in time.
HOLD = 1.5
SPIN = "drive.setDrivePower(LeftWheelPower=0.3, RightWheelPower=-0.3"


class PioneerTest(Case):
    @classmethod
    def setUpClass(cls):
        _, cls.url = start_node(cls.addClassCleanup, "pioneer")

    def setUp(self):
        self.node = self.connect(self.url, hold_for=HOLD)
        self.drive, self.laser = self.node.service("/pioneer/drive"), self.node.service("/pioneer/laser")
        self.drive.allStop()
        eventually(lambda: not self.moves())

    def moves(self):
        """Whether the room shifts in the laser's view from one scan to a later one."""
        with self.laser.subscribe(count=3) as scans:
            first, *_, last = [each.body.DistanceMeasurements for each in scans]
        return sum(abs(a - b) for a, b in zip(first, last)) > 5 * len(first)

    def pilot(self, command):
        drive = f"dsshost.connect({self.url!r}, hold_for={HOLD}).service('/pioneer/drive')"
        return start_script(self.addCleanup, f"drive = {drive}\n{command}\nprint()\ntime.sleep(600)")

    def test_a_killed_script_s_robot_stops(self):
        script = self.pilot(f"{SPIN})")
        time.sleep(2 * HOLD)
        self.assertTrue(self.moves())
        script.kill()
        eventually(lambda: not self.moves())
        self.assertEqual(self.drive.get().DriveState, "Stopped")

    def test_without_a_hold_it_would_not(self):
        self.pilot(f"{SPIN}, hold_for=math.inf)").kill()
        time.sleep(2 * HOLD)
        self.assertTrue(self.moves())

    def test_a_suspended_script_s_robot_stops_and_stays_so(self):
        script = self.pilot(f"{SPIN})")
        eventually(self.moves)
        script.send_signal(signal.SIGSTOP)
        eventually(lambda: not self.moves())
        script.send_signal(signal.SIGCONT)
        time.sleep(HOLD / 2)
        self.assertFalse(self.moves())
        self.assertIn("has lapsed", script.stdout.readline())

    def test_a_command_with_its_own_hold_is_not_renewed(self):
        self.drive.setDrivePower(LeftWheelPower=0.3, RightWheelPower=-0.3)
        eventually(self.moves)
        self.drive.setDrivePower(LeftWheelPower=0.3, RightWheelPower=-0.3, hold_for=1)
        eventually(lambda: not self.moves())

    def test_an_interrupted_command_is_not_renewed(self):
        self.drive.setDrivePower(LeftWheelPower=0.3, RightWheelPower=-0.3)
        eventually(self.moves)
        limit_wait = dsshost._Exchange._limit_wait

        def interrupt(exchange):
            if exchange.is_sent and "setDrivePower" in exchange.what:
                raise KeyboardInterrupt
            limit_wait(exchange)

        with mock.patch.object(dsshost._Exchange, "_limit_wait", interrupt), self.assertRaises(KeyboardInterrupt):
            self.drive.setDrivePower(LeftWheelPower=-0.3, RightWheelPower=0.3)
        eventually(lambda: self.drive.get().DriveState == "Stopped")

    def test_a_move_outlasts_its_hold(self):
        began = time.monotonic()
        self.drive.rotateDegrees(Degrees=90, Power=0.1, timeout=math.inf)
        self.assertGreater(time.monotonic() - began, HOLD)
        self.assertEqual(self.drive.get().RotateDegreesStage, "Completed")

    def test_a_camera_s_picture(self):
        self.assertEqual(self.node.service("/pioneer/camera").media("png")[:4], b"\x89PNG")


class SwerveTest(Case):
    def test_a_command_that_is_not_repeated_lapses(self):
        _, url = start_node(self.addCleanup, "swerve")
        swerve = self.connect(url, hold_for=HOLD).service("/swerve/drive")
        with swerve.subscribe("report") as reports:
            swerve.drive(Omega=1)
            deadline = time.monotonic() + PATIENCE
            turning = (abs(each.body.Speeds.Omega) > 0.3 for each in reports)
            for wanted in (True, False):
                while next(turning) != wanted:
                    self.assertLess(time.monotonic(), deadline)
