/* Two lanes, in whatever instructions every processor of the target has. */
#define LANE_BITS 1
#include "quantum/engines/gates/kernel.h"

const qk_gates_kernel qk_gates_portable = GATES_KERNEL;
