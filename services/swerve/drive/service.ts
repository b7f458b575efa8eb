import { partner, service } from "dsshost";
import type { Pose2d } from "dsshost/contracts";
import { bindEntity, bindWorld, enginePartner, type Binding } from "dsshost/simulation";
import { saysStopping } from "../../robotics/drive/stopping.js";
import { toEngine } from "../axes.js";
import type { SwerveController } from "../control/controller.js";
import { refusal } from "../control/refusal.js";
import { gaussianFrom } from "../gaussian.js";
import { swerveHandlers } from "../handlers.js";
import { describeRobot, type DriveState } from "./body.js";
import { SimulatedSwerveDrive } from "./contract.js";
import { checkSettings, SimulatedRobot } from "./robot.js";

const REPORT_SECONDS = 0.02;

/** For the mechanisms that ride on the robot. */
export const robotPartner = partner(SimulatedSwerveDrive, "UseExistingOrCreate");

class Locals {
  name!: string;
  settings!: DriveState;
  /** Rebuilds the body from the settings. */
  builder!: Binding<(pose: Pose2d) => void>;
  robot!: Binding<SimulatedRobot>;
  /** An emergency stop stays in force when the body is rebuilt. */
  wasHalted = false;

  get swerve(): SwerveController {
    return this.robot.require().swerve;
  }
}

/** A `SwerveDrive` with a body in the simulation. It runs at /swerve/drive. */
export const simulatedSwerveDrive = service(SimulatedSwerveDrive, {
  path: "/swerve/drive",
  // The state file is where a run begins, so the end of a run is not written over it.
  persist: "manual",
  partners: { Engine: enginePartner },
  locals: () => new Locals(),
  async start(self) {
    const { locals, log } = self;
    checkSettings(self.state);
    locals.settings = structuredClone(self.state);
    const name = (locals.name = self.entity ?? self.port.uri.replace(/^\w[\w.]*:\/\/[^/]*/, ""));
    const namesake = await self.partners.Engine.queryEntity({ Name: name }).catch(() => undefined);
    if (namesake) throw refusal(`The engine has an entity "${name}" already. A swerve drive makes its own body`);
    const gaussian = gaussianFrom(() => self.random());

    locals.builder = await bindWorld(self, ({ world, scope }) => {
      let body = world.insert(describeRobot(name, locals.settings, locals.settings.Start), { transient: true });
      const remove = () => world.delete(world.find(name) ?? body);
      scope.onEnd(remove);
      const below = toEngine({ ...locals.settings.Start, Z: 0.1 });
      if (!world.castRay(below, toEngine({ X: 0, Y: 0, Z: -1 }), 1, { ignore: body })) {
        log.warning("There is no floor under Start, so the robot will fall. Give the engine a scene with one");
      }
      return (pose) => {
        remove();
        body = world.insert(describeRobot(name, locals.settings, pose), { transient: true });
      };
    });
    locals.robot = await bindEntity(self, { name }, ({ entity, scope, run }) => {
      const robot = new SimulatedRobot(entity, scope, locals.settings, gaussian);
      const { swerve } = robot;
      if (locals.wasHalted) swerve.emergencyStop();
      scope.onEnd(() => {
        locals.wasHalted = swerve.status.Mode === "EmergencyStop";
        swerve.emergencyStop("the robot was rebuilt or taken out of the simulation");
      });
      scope.every(REPORT_SECONDS, () => {
        if (!self.hasSubscribers) return;
        const report = { ...swerve.status, TruePose: robot.pose };
        run((self) => self.notify("report", report));
      });
      return robot;
    });
  },
  snapshot({ locals: { settings, name, robot } }) {
    const { Goal: _goal, TruePose: _pose, ...kept } = settings;
    return { ...kept, Entity: name, ...robot.current?.swerve.status, ...robot.current?.truth };
  },
  handlers: {
    ...swerveHandlers,
    emergencyStop: {
      ...swerveHandlers.emergencyStop,
      run(self) {
        // A robot that is not in the simulation has nothing to stop, and must not spoil a shutdown with a warning.
        if (saysStopping(self.headers) && !self.locals.robot.current) self.locals.wasHalted = true;
        else swerveHandlers.emergencyStop.run(self);
      },
    },
    place({ locals }, { Pose = locals.settings.Start }) {
      if (locals.robot.current) locals.robot.current.standAt(Pose);
      else locals.builder.require()(Pose);
    },
    replace({ locals }, settings) {
      checkSettings(settings);
      const rebuild = locals.builder.require();
      const before = locals.robot.current;
      const stays = before && JSON.stringify(settings.Start) === JSON.stringify(locals.settings.Start);
      const pose = stays ? before.pose : settings.Start;
      locals.settings = structuredClone(settings);
      rebuild(pose);
      if (!stays) return;
      const { Pose, DriverForward } = before.swerve.status;
      locals.swerve.setPose(Pose);
      locals.swerve.localizer.driverForward = DriverForward;
    },
  },
});
