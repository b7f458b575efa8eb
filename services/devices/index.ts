export { lineDevice, type LineDeviceOptions, type LineField } from "./line-device.js";
export { DeviceConnection, type ConnectionOptions } from "./line/connection.js";
export type { AnswerParser, Line } from "./line/line.js";
export { modbusDevice, type ModbusOptions } from "./modbus/device.js";
export type { ModbusField } from "./modbus/registers.js";
export type { DeviceContract } from "./table.js";
export { scpiDevice, type ScpiOptions } from "./scpi/device.js";
export type { ScpiField } from "./scpi/values.js";
