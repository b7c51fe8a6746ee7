/* In whatever instructions every processor of the target has. */
#include "learn/trainer/kernel/matrices.h"
#include "learn/trainer/kernel/passes.h"

const qk_batch_kernel qk_batch_portable = {forward, backward, product, profile, weigh};
