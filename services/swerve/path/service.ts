import { Fault, partner, service, type StateOf } from "dsshost";
import { SwerveDrive } from "dsshost/contracts";
import { heldBy } from "../../robotics/held-drive.js";
import { SHORT_TIMEOUT } from "../../robotics/tasks.js";
import { distance, wrapAngle } from "../control/geometry.js";
import { PathFollower, type Waypoint } from "./contract.js";
import { Trajectory } from "./trajectory.js";

const PERIOD_MS = 20;
/** The operations by which somebody else takes the drive over, or makes its pose jump. */
const TAKEOVERS = ["drive", "setModuleStates", "stop", "emergencyStop", "setPose", "zeroHeading"] as const;

function flipped({ X, Y, Heading }: Waypoint, { Symmetry, FieldSize }: StateOf<typeof PathFollower>): Waypoint {
  const isRotated = Symmetry === "Rotated";
  return {
    X: FieldSize.X - X,
    Y: isRotated ? FieldSize.Y - Y : Y,
    Heading: Heading === undefined ? undefined : wrapAngle(Math.PI + (isRotated ? Heading : -Heading)),
  };
}

/** Offers `PathFollower` on any `SwerveDrive`. Its commands are held, so the robot stops if it is killed or cut off. */
export const pathFollower = service(PathFollower, {
  path: "/swerve/path",
  initialState: { optional: true },
  persist: "manual",
  partners: { Drive: partner(SwerveDrive, "UseExisting") },
  handlers: {
    followPath: {
      whenBusy: "preempt",
      async run(self, { Waypoints, MaximumSpeed, MaximumAcceleration, Flip }) {
        const { Drive } = self.partners;
        const { Kp, MaximumError, Alliance } = self.state;
        const waypoints = Flip && Alliance === "Red" ? Waypoints.map((each) => flipped(each, self.state)) : Waypoints;
        const read = () => Drive.get({}, SHORT_TIMEOUT);
        // The profile begins at rest.
        await Drive.stop({}, { timeout: Infinity });
        let ownCommands = 0;
        let takenOverBy: string | undefined;
        const commands = Drive.subscribe({ operations: TAKEOVERS }).subscribe({
          next({ op }) {
            if (op === "drive" ? --ownCommands < 0 : op !== "replace") takenOverBy ??= op;
          },
          // The next request tells why the drive cannot be reached.
          error() {},
        });
        let isSteering = false;
        try {
          const start = await read();
          const path = new Trajectory(start.Pose, waypoints, MaximumSpeed, MaximumAcceleration);
          let GreatestError = 0;
          // The time is the drive's own, which in a simulation may be paused or scaled.
          for (let now = start; ; now = await read()) {
            if (isSteering && now.Mode !== "Speeds") takenOverBy ??= `a command that left the drive in ${now.Mode}`;
            isSteering &&= takenOverBy === undefined || takenOverBy === "setPose" || takenOverBy === "zeroHeading";
            if (takenOverBy) throw new Fault("OperationCancelled", `It was cancelled: ${takenOverBy} came`);
            const time = now.Time - start.Time;
            if (!(time >= 0 && time < path.duration)) break;
            const { pose, speeds } = path.at(time);
            const error = distance(pose, now.Pose);
            GreatestError = Math.max(GreatestError, error);
            if (error > MaximumError) {
              const causes = "It is blocked, or cannot keep to MaximumSpeed and MaximumAcceleration";
              throw new Fault(
                "OperationFailed",
                `After ${time.toFixed(2)} s it is ${error.toFixed(2)} m off. ${causes}`,
              );
            }
            self.progress({ Fraction: time / path.duration, Setpoint: pose });
            const [Vx, Vy] = [speeds.Vx + Kp * (pose.X - now.Pose.X), speeds.Vy + Kp * (pose.Y - now.Pose.Y)];
            ownCommands++;
            isSteering = true;
            await Drive.drive({ Frame: "Field", Vx, Vy, Omega: speeds.Omega, Facing: pose.Heading }, heldBy(""));
            await self.sleep(PERIOD_MS);
          }
          const { Heading = start.Pose.Heading } = waypoints.findLast((each) => each.Heading !== undefined) ?? {};
          // The drive stops by itself when this request is cancelled.
          await Drive.moveToPose({ Pose: { ...waypoints.at(-1), Heading }, MaximumSpeed }, { timeout: Infinity }).catch(
            (error: unknown) => {
              isSteering = false;
              throw error;
            },
          );
          isSteering = false;
          return { Seconds: (await read()).Time - start.Time, GreatestError };
        } finally {
          commands.unsubscribe();
          // A stop is answered only at rest, which a paused simulation puts off.
          if (isSteering) Drive.post.stop({});
        }
      },
    },
  },
});
