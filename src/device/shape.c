#include "device/shape.h"
#include "base/memory.h"

void qk_shape_join(qk_shape *shape, size_t a, size_t b, size_t gates)
{
    shape->gates[a][b] = shape->gates[b][a] =
        (uint16_t)qk_min(shape->gates[a][b] + gates, UINT16_MAX);
}
