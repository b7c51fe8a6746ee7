#include "hardware/placement/shape.h"
#include "base/memory.h"

void qk_shape_join(qk_shape *shape, size_t a, size_t b, size_t gates)
{
    if (gates == 0)
        return;
    shape->gates[a][b] = shape->gates[b][a] =
        (uint16_t)qk_min(shape->gates[a][b] + gates, UINT16_MAX);
    const size_t layer = qk_max(shape->last_layer[a], shape->last_layer[b]) + gates;
    shape->last_layer[a] = shape->last_layer[b] = layer;
    shape->layers = qk_max(shape->layers, layer);
}
