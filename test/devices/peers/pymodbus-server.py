"""Serves the units 1 to 3 on a TCP port or a serial port. Input register N holds 1000 * unit + N."""
import asyncio
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.server import StartAsyncSerialServer, StartAsyncTcpServer
from pymodbus.transaction import ModbusRtuFramer


def unit(number):
    tables = {"co": [0] * 200, "di": [n % 2 for n in range(200)], "hr": [0] * 200}
    tables["ir"] = [1000 * number + n for n in range(200)]
    return ModbusSlaveContext(zero_mode=True, **{name: ModbusSequentialDataBlock(0, values) for name, values in tables.items()})


where = sys.argv[1]
options = {"context": ModbusServerContext({n: unit(n) for n in (1, 2, 3)}, single=False), "ignore_missing_slaves": True}
if where.isdigit():
    asyncio.run(StartAsyncTcpServer(address=("127.0.0.1", int(where)), allow_reuse_address=True, **options))
else:
    asyncio.run(StartAsyncSerialServer(framer=ModbusRtuFramer, port=where, baudrate=19200, **options))
