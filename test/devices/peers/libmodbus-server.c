/* Serves unit 1 on a TCP port or a serial port, to one client at a time. Input register N holds 1000 + N. */
#include <modbus/modbus.h>
#include <stdlib.h>

int main(int argc, char **argv) {
  int port = atoi(argv[1]);
  modbus_t *line = port ? modbus_new_tcp("127.0.0.1", port) : modbus_new_rtu(argv[1], 19200, 'N', 8, 1);
  modbus_mapping_t *tables = modbus_mapping_new(200, 200, 200, 200);
  for (int n = 0; n < 200; n++) tables->tab_input_bits[n] = n % 2, tables->tab_input_registers[n] = 1000 + n;
  modbus_set_slave(line, 1);
  int listener = port ? modbus_tcp_listen(line, 4) : modbus_connect(line);
  if (listener < 0) return 1;
  for (uint8_t request[MODBUS_MAX_ADU_LENGTH];;) {
    if (port) modbus_tcp_accept(line, &listener);
    for (int length; (length = modbus_receive(line, request)) >= 0;)
      if (length > 0) modbus_reply(line, request, length, tables);
    if (port) modbus_close(line);
  }
}
