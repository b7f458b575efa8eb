import { contract, op, t } from "dsshost";
import { Guid, TimeStamp } from "./fields.js";
import { Pose, Vector2 } from "./physical-model.js";

const id = "http://schemas.microsoft.com/robotics/2006/05/webcamservice.html";
const Pixels = t.int({ default: 0, minimum: 0, unit: "px" });
const Format = t.field(Guid, {
  description: "An image format. All zeros is raw pixels: blue, green, red, with the top row first",
});

/** A camera. The image is not part of its state: ask for it with `queryFrame`. */
export const WebCam = contract({
  id,
  description: "A camera. The image is not part of its state: ask for it with queryFrame",
  state: t.struct(
    "WebCamState",
    {
      CameraDeviceName: t.string({ default: "" }),
      Pose,
      ImageSize: t.field(Vector2, { default: {}, unit: "px" }),
      ViewAngle: t.float({ default: 0, description: "The field of view" }),
      Quality: t.double({ default: 0, description: "Of the compression" }),
      LastFrameUpdate: TimeStamp,
    },
    { namespace: id },
  ),
  operations: {
    /** Tells subscribers that there is a new frame, which `queryFrame` gives. */
    updateFrame: op.update(t.struct("UpdateFrameRequest", { TimeStamp }), { description: "There is a new frame" }),
    /** Gives the newest frame. By default it has the camera's size and raw pixels: blue, green, red, top row first. */
    queryFrame: op.query(
      t.struct("QueryFrameRequest", {
        Format,
        Size: t.field(Vector2, { default: {}, unit: "px", description: "Zero is the camera's own size" }),
      }),
      t.struct("QueryFrameResponse", {
        Format,
        Size: t.struct("Size", { Width: Pixels, Height: Pixels }, { default: {} }),
        Frame: t.bytes({ default: new Uint8Array(), description: "Empty before the first frame" }),
        TimeStamp,
      }),
    ),
  },
});
