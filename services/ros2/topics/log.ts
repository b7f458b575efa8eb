import { ConsoleOutput, defineRosTopic } from "dsshost";

const LEVELS = { verbose: 10, info: 20, warning: 30, error: 40 };

defineRosTopic(ConsoleOutput, {
  name: "/rosout",
  type: "rcl_interfaces/msg/Log",
  isDefault: true,
  on: "insert",
  convert: ({ Time, Level, Source, Message }, { header }) => ({
    stamp: header(Time).stamp,
    level: LEVELS[Level],
    name: Source,
    msg: Message,
  }),
});
