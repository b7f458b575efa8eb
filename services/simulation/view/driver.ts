/** Drives a robot with held commands, so that its drive stops by itself when this page falls silent. */
import type { Client, Connection } from "dsshost/client";
import { Drive } from "dsshost/contracts";
import { heldBy } from "../../robotics/held-drive.js";
import { followGamepad, followKeys } from "../../robotics/view/inputs.js";
import { AT_REST, isSame, Teleop, SHORT_TIMEOUT, type Commands } from "../../robotics/view/teleop.js";

const POWER = { ahead: 0.5, turn: 0.18 };

function commandsFor(drive: Client<typeof Drive>): Commands {
  let [latest, isHeld] = [0, false];
  return {
    async drive(course, holder) {
      const [command, wasHeld, isMoving] = [++latest, isHeld, !isSame(course, AT_REST)];
      isHeld = false;
      if (isMoving && !wasHeld) {
        // An allStop tells a program that is driving, such as wander, to give up control.
        await drive.allStop({}, SHORT_TIMEOUT);
        await drive.enableDrive({ Enable: true }, SHORT_TIMEOUT);
        if (command !== latest) return;
      }
      const [ahead, turn] = [course.Forward * POWER.ahead, course.Left * POWER.turn];
      await drive.setDrivePower({ LeftWheelPower: ahead - turn, RightWheelPower: ahead + turn }, heldBy(holder));
      isHeld = isMoving && command === latest;
    },
    async renew(Holder) {
      const answer = await drive.renewHold({ Holder }, SHORT_TIMEOUT);
      isHeld &&= answer.Held;
      return answer;
    },
    stop() {
      [latest, isHeld] = [latest + 1, false];
      return drive.allStop({}, SHORT_TIMEOUT);
    },
  };
}

export class Driver {
  /** Undefined until the drive has shown that it supports holds, and that this user may command it. */
  teleop: Teleop | undefined;
  /** The reason why the user cannot drive, if there is one. */
  refusal = "";
  private readonly ending = new AbortController();

  constructor(
    connection: Connection,
    readonly path: string,
    onChange: () => void,
  ) {
    const { signal } = this.ending;
    const drive = connection.client(Drive, path);
    const begin = (): void => {
      if (signal.aborted) return;
      const teleop = (this.teleop = new Teleop(commandsFor(drive), signal));
      followKeys(teleop, signal);
      followGamepad(teleop, signal, onChange);
      teleop.listen(onChange);
    };
    void drive
      .renewHold({ Holder: "nobody" })
      .then(begin, (error: Error) => (this.refusal = error.message))
      .finally(onChange);
  }

  get isDriving(): boolean {
    return this.teleop !== undefined && !isSame(this.teleop.course, AT_REST);
  }

  end(): void {
    this.ending.abort();
  }
}
