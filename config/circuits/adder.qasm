// A full adder. It adds 1, 1 and a carry of 1, so without noise `sum` is always 11.
OPENQASM 2.0;
include "qelib1.inc";
qreg q[4];
creg sum[2];
x q[0]; x q[1]; x q[2];
ccx q[0], q[1], q[3];
cx q[0], q[1];
ccx q[1], q[2], q[3];
cx q[1], q[2];
cx q[0], q[1];
measure q[2] -> sum[0];
measure q[3] -> sum[1];
