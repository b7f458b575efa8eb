/** A Modbus unit from a map of its registers. */
import { t, type Service } from "dsshost";
import { deviceService, type Settings } from "../device-service.js";
import { failedWrite, ignoreRefusal, lineKind, type Protocol, type ReadStep } from "../line/line-driver.js";
import type { Line } from "../line/line.js";
import { nameOf, parseUrl } from "../line/url.js";
import { compileTable, need, needInteger, needOneOf, within } from "../table.js";
import type { DeviceContract, DeviceOptions, NamesWhere, Values } from "../table.js";
import { overRtu, overTcp, readRequest, writeCoil, writeRegisters, type Ask } from "./frames.js";
import { compileRegister, FIELD_OPTIONS, holdsBits, READ_CODES, type ModbusField, type Register } from "./registers.js";

const MAX_READ_REGISTERS = 125;
const MAX_READ_BITS = 2000;
const URL_DEFAULTS = { port: 502, baud: 19_200, parameters: { framing: ["rtu"] } };

type ModbusFields = Readonly<Record<string, ModbusField>>;

/** The register map of a `modbusDevice`, and its device's quirks. */
export interface ModbusOptions<F extends ModbusFields> extends DeviceOptions<F> {
  /** The default of the state's `UnitId`. Default 1. */
  readonly unitId?: number;
  /** How many addresses without a field one read may span. Default 0, since many devices refuse to read those. */
  readonly maxGap?: number;
  /** The most registers that the device gives in one answer. Default 125. */
  readonly maxRegisters?: number;
  /** True for a device that lacks the functions 5 and 6, so that 15 and 16 write single values too. */
  readonly writeMultiple?: boolean;
}

type ValueOfField<Field> = Field extends { type: "bool" } | { bit: number } | { table: "coil" | "discrete" }
  ? boolean
  : Field extends { type: "string" }
    ? string
    : Field extends { type: "int64" | "uint64" }
      ? Field extends { scale: number } | { offset: number }
        ? number
        : bigint
      : number;
type ValuesOf<F> = { -readonly [Name in keyof F]: ValueOfField<F[Name]> };

const unitIdField = (unitId: number) => t.int({ default: unitId, minimum: 0, maximum: 255 });

/** Neighbouring fields, which one request reads. */
interface Block {
  readonly table: ModbusField["table"];
  readonly address: number;
  count: number;
  readonly registers: Register[];
}

function blocksOf(registers: Iterable<Register>, maxGap: number, maxRegisters: number): Block[] {
  const blocks: Block[] = [];
  const sorted = [...registers].sort((a, b) => READ_CODES[a.table] - READ_CODES[b.table] || a.address - b.address);
  for (const register of sorted) {
    const { name, table, address, count, mask = 0xffff } = register;
    const limit = holdsBits(table) ? MAX_READ_BITS : maxRegisters;
    need(count <= limit, `${name}: it takes ${count} registers, and maxRegisters is ${limit}`);
    const block = blocks.at(-1)?.table === table ? blocks.at(-1) : undefined;
    const other = block?.registers.find((each) => each.address + each.count > address && (each.mask ?? 0xffff) & mask);
    need(other === undefined, `${name}: it overlaps ${other?.name} at address ${address} of the ${table} table`);
    if (block && address <= block.address + block.count + maxGap && address + count - block.address <= limit) {
      block.count = address + count - block.address;
      block.registers.push(register);
    } else blocks.push({ table, address, count, registers: [register] });
  }
  return blocks;
}

const requestFor = ({ table, address, count }: Omit<Block, "registers">) =>
  readRequest(READ_CODES[table], address, count);

const stepOf = (block: Block, ask: Ask): ReadStep => ({
  names: block.registers.map(({ name }) => name),
  async read(line) {
    const data = await ask(line, requestFor(block));
    const values: Values = {};
    for (const register of block.registers) {
      const at = register.address - block.address;
      values[register.name] = holdsBits(block.table)
        ? ((data[at >> 3]! >> (at & 7)) & 1) === 1
        : register.decode(data.subarray(2 * at, 2 * (at + register.count)));
    }
    return values;
  },
});

/** The reads that each RTU unit has been set up for, by line and unit. Several services may share one unit. */
const readsByUnit = new Map<string, Map<string, Block>>();

function registerReads(unit: string, blocks: readonly Block[]): ReadonlyMap<string, Block> {
  const reads = readsByUnit.get(unit) ?? new Map<string, Block>();
  for (const block of blocks) reads.set(requestFor(block).pdu.toString("hex"), block);
  readsByUnit.set(unit, reads);
  return reads;
}

/**
 * An RTU answer does not say which addresses it holds, so a late one could pass for that of another block of its
 * length. A unit answers in order: once it has answered a read of a length that no block has, nothing late is left.
 */
async function passBarrier(line: Line, blocks: readonly Block[], ask: Ask): Promise<void> {
  const shapeOf = (block: Omit<Block, "registers">): string => requestFor(block).prefix.toString("hex");
  const shapes = blocks.map(shapeOf);
  if (new Set(shapes).size === shapes.length) return;
  const longest = blocks.reduce((a, b) => (b.count > a.count ? b : a));
  const barrier = { ...longest, count: 1 };
  while (shapes.includes(shapeOf(barrier))) barrier.count++;
  await ask(line, requestFor(barrier)).catch(ignoreRefusal);
}

async function writeOne(line: Line, ask: Ask, register: Register, bytes: Buffer, asMultiple: boolean): Promise<void> {
  const { table, address, mask } = register;
  if (table === "coil") return void (await ask(line, writeCoil(address, bytes.readUInt16BE() !== 0, asMultiple)));
  if (mask !== undefined) {
    // Few devices have the function that writes through a mask.
    const present = await ask(line, readRequest(READ_CODES.holding, address, 1));
    bytes.writeUInt16BE((present.readUInt16BE() & ~mask) | bytes.readUInt16BE());
  }
  await ask(line, writeRegisters(address, bytes, asMultiple));
}

const isRtu = (url: string): boolean => new URL(url).protocol === "serial:" || new URL(url).searchParams.has("framing");

/** Makes a contract and its service for a Modbus unit, over TCP or RTU. Units with the same `Url` share the line. */
export function modbusDevice<const F extends ModbusFields>(
  options: ModbusOptions<F>,
): Service<DeviceContract<ValuesOf<F>, NamesWhere<F, { writable: true }>, { UnitId: ReturnType<typeof unitIdField> }>> {
  const known = { device: ["unitId", "maxGap", "maxRegisters", "writeMultiple"], field: FIELD_OPTIONS };
  const registers = compileTable(options, known, compileRegister);
  const { id, unitId = 1, maxGap = 0, maxRegisters = MAX_READ_REGISTERS, writeMultiple = false } = options;
  const blocks = within(id, () => {
    needInteger("unitId", unitId, 0, 255);
    needInteger("maxGap", maxGap, 0, MAX_READ_BITS);
    needInteger("maxRegisters", maxRegisters, 1, MAX_READ_REGISTERS);
    needOneOf("writeMultiple", writeMultiple, [true, false]);
    return blocksOf(registers.values(), maxGap, maxRegisters);
  });
  // A bit is written after a read of its register, whose answer the barrier must differ from too.
  const bitReads = [...registers.values()].filter(({ mask, writable }) => writable && mask !== undefined);
  const reads = [...blocks, ...bitReads.map((bit) => ({ ...bit, registers: [] }))];
  const shortest = blocks.reduce((a, b) => (requestFor(b).dataBytes < requestFor(a).dataBytes ? b : a));

  function protocolFor({ Url, UnitId }: Settings): Protocol {
    const ask = (isRtu(Url) ? overRtu : overTcp)(UnitId as number);
    const unit = `${UnitId as number} ${nameOf(parseUrl(Url, URL_DEFAULTS))}`;
    const allReads = isRtu(Url) ? registerReads(unit, reads) : undefined;
    return {
      skipsLateAnswers: true,
      greet: allReads && ((line) => passBarrier(line, [...allReads.values()], ask)),
      probe: (line) => ask(line, requestFor(shortest)).catch(ignoreRefusal),
      steps: blocks.map((block) => stepOf(block, ask)),
      prepare(values) {
        const names = [...registers.keys()].filter((name) => name in values);
        const encoded = names.map((name) => registers.get(name)!.encode(values[name]));
        return async (line) => {
          for (const [index, name] of names.entries()) {
            await writeOne(line, ask, registers.get(name)!, encoded[index]!, writeMultiple).catch((error: unknown) => {
              throw failedWrite(names, index, error);
            });
          }
        };
      },
    };
  }

  const kind = lineKind(registers, URL_DEFAULTS, protocolFor);
  return deviceService(options, { ...kind, settings: { UnitId: unitIdField(unitId) }, defaultTimeout: 500 }) as never;
}
