/* Two lanes, in whatever instructions every processor of the target has. */
#define LANE_BITS 1
#include "quantum/engines/ising/kernel.h"

const qk_feature_kernel qk_kernel_portable = {"portable", LANE_BITS, workspace_bytes, run_task};
