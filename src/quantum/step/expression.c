#include "quantum/step/expression.h"

#include <math.h>

double qk_node_apply(qk_node_kind kind, double a, double b)
{
    switch (kind) {
    case QK_NODE_NEGATE:
        return -a;
    case QK_NODE_SIN:
        return sin(a);
    case QK_NODE_COS:
        return cos(a);
    case QK_NODE_TAN:
        return tan(a);
    case QK_NODE_ARCSIN:
        return asin(a);
    case QK_NODE_ARCCOS:
        return acos(a);
    case QK_NODE_ARCTAN:
        return atan(a);
    case QK_NODE_EXP:
        return exp(a);
    case QK_NODE_LOG:
        return log(a);
    case QK_NODE_SQRT:
        return sqrt(a);
    case QK_NODE_ABS:
        return fabs(a);
    case QK_NODE_ADD:
        return a + b;
    case QK_NODE_SUBTRACT:
        return a - b;
    case QK_NODE_MULTIPLY:
        return a * b;
    case QK_NODE_DIVIDE:
        return a / b;
    case QK_NODE_POWER:
        return pow(a, b);
    default:
        return a;
    }
}

void qk_expressions_evaluate(double *values, const qk_expressions *expressions, const double *data,
                             const double *parameters)
{
    for (size_t i = 0; i < expressions->count; i++) {
        const qk_node *node = &expressions->nodes[i];
        const double *inputs = node->has_data ? data : parameters;
        if (!inputs)
            continue;
        if (node->kind <= QK_NODE_PARAMETER)
            values[i] = node->kind == QK_NODE_CONSTANT ? node->value : inputs[node->a];
        else
            values[i] = qk_node_apply(node->kind, values[node->a],
                                      node->kind >= QK_NODE_ADD ? values[node->b] : 0);
    }
}

/* df/da, where f(a, b) = value */
static double by_first(qk_node_kind kind, double a, double b, double value)
{
    switch (kind) {
    case QK_NODE_NEGATE:
        return -1;
    case QK_NODE_SIN:
        return cos(a);
    case QK_NODE_COS:
        return -sin(a);
    case QK_NODE_TAN:
        return 1 + value * value;
    case QK_NODE_ARCSIN:
        return 1 / sqrt(1 - a * a);
    case QK_NODE_ARCCOS:
        return -1 / sqrt(1 - a * a);
    case QK_NODE_ARCTAN:
        return 1 / (1 + a * a);
    case QK_NODE_EXP:
        return value;
    case QK_NODE_LOG:
        return 1 / a;
    case QK_NODE_SQRT:
        return 0.5 / value;
    case QK_NODE_ABS:
        return copysign(1, a);
    case QK_NODE_MULTIPLY:
        return b;
    case QK_NODE_DIVIDE:
        return 1 / b;
    case QK_NODE_POWER:
        return b * pow(a, b - 1);
    default:
        return 1;
    }
}

static double by_second(qk_node_kind kind, double a, double b, double value)
{
    switch (kind) {
    case QK_NODE_SUBTRACT:
        return -1;
    case QK_NODE_MULTIPLY:
        return a;
    case QK_NODE_DIVIDE:
        return -value / b;
    case QK_NODE_POWER:
        return value * log(a);
    default:
        return 1;
    }
}

/* At the edge of a function's domain, as for sqrt(0), there is no slope to follow. */
static double or_zero(double slope)
{
    return isfinite(slope) ? slope : 0;
}

void qk_expressions_backpropagate(double *data_slopes, double *parameter_slopes, double *slopes,
                                  const qk_expressions *expressions, const double *values)
{
    for (size_t i = expressions->count; i-- > 0;) {
        const qk_node *node = &expressions->nodes[i];
        if (slopes[i] == 0 || node->kind == QK_NODE_CONSTANT)
            continue;
        if (node->kind <= QK_NODE_PARAMETER) {
            (node->has_data ? data_slopes : parameter_slopes)[node->a] += slopes[i];
            continue;
        }
        const double a = values[node->a], b = node->kind >= QK_NODE_ADD ? values[node->b] : 0;
        slopes[node->a] += slopes[i] * or_zero(by_first(node->kind, a, b, values[i]));
        if (node->kind >= QK_NODE_ADD)
            slopes[node->b] += slopes[i] * or_zero(by_second(node->kind, a, b, values[i]));
    }
}
