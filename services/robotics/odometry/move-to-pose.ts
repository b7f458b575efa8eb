/**
 * Goes to a pose by the drive's own turns and straight moves, which know its motors, and corrects by odometry after each.
 * Every move is held, so the robot stops if this service is killed or cut off.
 */
import { Fault, type Client, type RequestOptions, type ValueOf } from "dsshost";
import type { Drive, Pose2d } from "dsshost/contracts";
import { distance, wrapAngle } from "../../swerve/control/geometry.js";
import { heldBy, keepRenewing, type Timers } from "../held-drive.js";
import { SHORT_TIMEOUT, warnIfFailed } from "../tasks.js";
import type { DriveOdometry } from "./contract.js";

type Goal = ValueOf<typeof DriveOdometry.operations.moveToPose.request>;
type Leg = { readonly kind: "turn" | "drive"; readonly amount: number };

/** In metres. On a longer way, the robot stops short once to aim again. */
const LONG_WAY = 1.5;
/** In metres. A nearer place behind the robot is reached in reverse. */
const SHORT_WAY = 0.15;
/** In radians. A drive turns no more exactly than this. */
const AIM = 0.02;
const MAX_LEGS = 16;

function nextLeg(pose: Pose2d, goal: Goal, last: Leg | undefined): Leg | undefined {
  const way = distance(pose, goal);
  if (way <= goal.Tolerance) {
    const amount = wrapAngle((goal.Heading ?? pose.Heading) - pose.Heading);
    return Math.abs(amount) > goal.HeadingTolerance ? { kind: "turn", amount } : undefined;
  }
  const bearing = wrapAngle(Math.atan2(goal.Y - pose.Y, goal.X - pose.X) - pose.Heading);
  const reverses = way < SHORT_WAY && Math.abs(bearing) > Math.PI / 2;
  const turn = reverses ? wrapAngle(bearing - Math.PI) : bearing;
  // A coarse encoder may never aim well, so one turn that comes close is enough.
  const allowed = Math.max(last?.kind === "turn" ? 10 * AIM : AIM, goal.Tolerance / 3 / way);
  if (Math.abs(turn) > allowed) return { kind: "turn", amount: turn };
  return { kind: "drive", amount: way * Math.cos(bearing) * (way > LONG_WAY ? 0.85 : 1) };
}

/** Resolves to where it has arrived. `locate` gives a fresh estimate. */
export async function moveToPose(
  self: Timers & { uuid(): string },
  drive: Client<typeof Drive>,
  goal: Goal,
  locate: () => Promise<Pose2d>,
): Promise<Pose2d> {
  let ownMoves = 0;
  let takenOverBy: string | undefined;
  // A command between two legs has no move to cancel, and must end the run all the same.
  const commands = drive
    .subscribe({ operations: ["allStop", "setDrivePower", "setDriveSpeed", "driveDistance", "rotateDegrees"] })
    .subscribe({
      next({ op, body }) {
        const stage =
          op === "driveDistance"
            ? body.DriveDistanceStage
            : op === "rotateDegrees"
              ? body.RotateDegreesStage
              : undefined;
        if (stage === undefined ? op !== "replace" : stage === "Started" && --ownMoves < 0) takenOverBy ??= op;
      },
      // The next request tells why the drive cannot be reached.
      error() {},
    });
  const send = ({ kind, amount }: Leg, options: RequestOptions): Promise<void> =>
    kind === "turn"
      ? drive.rotateDegrees({ Degrees: (amount * 180) / Math.PI, Power: goal.RotatePower }, options)
      : drive.driveDistance({ Distance: amount, Power: goal.DrivePower }, options);

  let leg: Leg | undefined;
  try {
    for (let legs = 0, before = Infinity; ; legs++) {
      const pose = await locate();
      if (takenOverBy) throw new Fault("OperationCancelled", `The move was cancelled: ${takenOverBy} came`);
      const way = distance(pose, goal);
      const isAstray = leg?.kind === "drive" && way >= before;
      leg = nextLeg(pose, goal, leg);
      if (leg === undefined) return pose;
      if (isAstray || legs === MAX_LEGS) {
        const turn = Math.abs(wrapAngle((goal.Heading ?? pose.Heading) - pose.Heading));
        const miss = `${way.toFixed(3)} m and ${turn.toFixed(3)} rad from the goal`;
        throw new Fault("OperationFailed", `After ${legs} moves it is ${miss}, and comes no nearer`);
      }
      before = way;
      ownMoves++;
      const holder = self.uuid();
      // The drive notices by itself when it is stuck.
      const moving = send(leg, { ...heldBy(holder), timeout: Infinity });
      const renewals = keepRenewing(self, drive, holder);
      await moving.finally(() => renewals.cancel());
    }
  } catch (error) {
    // A drive that is not ours may neither hold a move nor stop when its caller gives up.
    const isTakenOver =
      takenOverBy !== undefined || (error instanceof Fault && /^The move was cancelled/.test(error.reason));
    if (leg && !isTakenOver) {
      await warnIfFailed(self, drive.setDrivePower({ LeftWheelPower: 0, RightWheelPower: 0 }, SHORT_TIMEOUT));
    }
    throw error;
  } finally {
    commands.unsubscribe();
  }
}
