/** A ROS robot's wheels: twists out, and odometry in. */
import { Fault } from "dsshost";
import type { RosbridgeConnection, RosMessage } from "./connection.js";
import { numberIn } from "./link.js";

/** ROS bases stop by themselves after about half a second without a twist. */
export const REPEAT_MS = 100;
const ODOMETRY_TIMEOUT_MS = 1000;

interface Settings {
  readonly Topic: string;
  readonly Type: "Twist" | "TwistStamped";
  readonly OdometryTopic: string;
  readonly DistanceBetweenWheels: number;
}

type Parts = Readonly<Record<string, unknown>> | undefined;

export class RosWheels {
  /** What is being repeated. It belongs to one session, so that a reconnection never starts the robot. */
  private moving: { readonly session: object; readonly left: number; readonly right: number } | undefined;
  private unconfirmed = 0;
  private last: { x: number; y: number; heading: number; at: number } | undefined = undefined;
  private forward = 0;
  private turned = 0;

  constructor(
    private readonly settings: () => Settings,
    private readonly connection: () => RosbridgeConnection,
  ) {}

  async setSpeed(left: number, right: number): Promise<void> {
    const connection = this.connection();
    const { session } = connection;
    const isStop = left === 0 && right === 0;
    this.moving = isStop || session === undefined ? undefined : { session, left, right };
    await this.publish(connection, left, right);
  }

  /** Repeats the twist, unless one is still under way. */
  repeat(): void {
    const { moving } = this;
    const connection = this.connection();
    if (moving === undefined || moving.session !== connection.session || this.unconfirmed > 0) return;
    // A failure ends the connection, and the service hears of that.
    this.publish(connection, moving.left, moving.right).catch(() => {});
  }

  /** Adds the way since the last `nav_msgs/Odometry`. */
  receive({ pose }: RosMessage): void {
    const { position, orientation } = ((pose as Parts)?.pose ?? {}) as Record<string, Parts>;
    const [x, y] = [numberIn(position?.x, "position.x"), numberIn(position?.y, "position.y")];
    const [qx = 0, qy = 0, qz = 0, qw = 0] = [..."xyzw"].map((part) => numberIn(orientation?.[part], "orientation"));
    const heading = Math.atan2(2 * (qw * qz + qx * qy), 1 - 2 * (qy * qy + qz * qz));
    const { last } = this;
    this.last = { x, y, heading, at: performance.now() };
    if (last === undefined) return;
    const turn = Math.atan2(Math.sin(heading - last.heading), Math.cos(heading - last.heading));
    const along = last.heading + turn / 2;
    this.forward += (x - last.x) * Math.cos(along) + (y - last.y) * Math.sin(along);
    this.turned += turn;
  }

  travel(): { left: number; right: number } {
    const { OdometryTopic, DistanceBetweenWheels } = this.settings();
    if (this.last === undefined || performance.now() - this.last.at > ODOMETRY_TIMEOUT_MS) {
      throw new Fault("OperationFailed", `A move needs odometry, and none has come on ${OdometryTopic} for a second`);
    }
    const arc = (this.turned * DistanceBetweenWheels) / 2;
    return { left: this.forward - arc, right: this.forward + arc };
  }

  private async publish(connection: RosbridgeConnection, left: number, right: number): Promise<void> {
    const { Topic, Type, DistanceBetweenWheels } = this.settings();
    const twist = {
      linear: { x: (left + right) / 2, y: 0, z: 0 },
      angular: { x: 0, y: 0, z: left === right ? 0 : (right - left) / DistanceBetweenWheels },
    };
    this.unconfirmed++;
    try {
      // rosbridge stamps a header that has no stamp with the robot's own time, which ours need not agree with.
      await connection.publish(Topic, Type === "Twist" ? twist : { header: { frame_id: "base_link" }, twist });
    } finally {
      this.unconfirmed--;
    }
  }
}
