import { service } from "dsshost";
import { bindEntity, enginePartner, type Binding } from "../../binding.js";
import { pose } from "../../math.js";
import { refuseChange } from "../../sensors/readings.js";
import { SimulatedArm } from "../contracts.js";
import { Chain } from "./chain.js";

const REPORT_INTERVAL_S = 0.1;
/** The smallest movement that is notified, in metres and radians. */
const MIN_MOVE = 1e-4;

export default service(SimulatedArm, {
  path: "/simulatedlbr3arm",
  multiple: true,
  partners: { Engine: enginePartner },
  locals: (): { arm?: Binding<{ readonly chain: Chain }> } => ({}),
  async start(self) {
    self.locals.arm = await bindEntity(self, {}, ({ entity, scope, run }) => {
      const arm = { chain: new Chain(entity) };
      let [family, shown] = [entity.family(), arm.chain.endPose];
      const report = (): void => {
        const state = { Joints: arm.chain.describe(), EndEffectorPose: (shown = arm.chain.endPose) };
        run((self) => ((self.state = state), self.notify()));
      };
      const release = (): void => arm.chain.members.forEach(({ servo }) => servo?.release());
      const followFamily = (): void => {
        const now = entity.family();
        if (now.length === family.length && now.every((member, at) => member === family[at])) return;
        release();
        [family, arm.chain] = [now, new Chain(entity)];
        report();
      };
      report();
      scope.onInsert(followFamily);
      scope.onDelete(followFamily);
      scope.beforeStep((seconds) => arm.chain.members.forEach(({ servo }) => servo?.step(seconds)));
      scope.every(REPORT_INTERVAL_S, () => pose.near(shown, arm.chain.endPose, MIN_MOVE) || report());
      scope.onEnd(release);
      return arm;
    });
  },
  handlers: {
    replace: refuseChange,
    setJointTargetPose: ({ locals }, { JointName, TargetPosition, TargetOrientation }) =>
      locals.arm!.require().chain.setPose(JointName, TargetPosition, TargetOrientation),
    setJointTargetVelocity: ({ locals }, { JointName, TargetVelocity }) =>
      locals.arm!.require().chain.setVelocity(JointName, TargetVelocity),
    setEndEffectorPose: ({ locals }, { EndEffectorPose }) => locals.arm!.require().chain.setEndPose(EndEffectorPose),
    setGripper: ({ locals }, { Opening, MaximumForce }) =>
      locals.arm!.require().chain.setGripper(Opening, MaximumForce),
    getEndEffectorPose: ({ locals }) => ({ EndEffectorPose: locals.arm!.require().chain.endPose }),
  },
});
