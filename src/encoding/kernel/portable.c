/* In whatever instructions every processor of the target has. */
#include "encoding/kernel/matrices.h"
#include "encoding/kernel/passes.h"

const qk_batch_kernel qk_batch_portable = {forward, backward, product, profile, weigh};
