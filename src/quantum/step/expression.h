/* Angles as expressions of constants, data inputs and parameters. */
#ifndef QK_STEP_EXPRESSION_H
#define QK_STEP_EXPRESSION_H

#include <quark/common.h>

/* Leaves, then functions of `a`, then functions of `a` and `b`. */
typedef enum {
    QK_NODE_CONSTANT,
    QK_NODE_DATA,      /* data input number `a` */
    QK_NODE_PARAMETER, /* parameter number `a` */
    QK_NODE_NEGATE,
    QK_NODE_SIN,
    QK_NODE_COS,
    QK_NODE_TAN,
    QK_NODE_ARCSIN,
    QK_NODE_ARCCOS,
    QK_NODE_ARCTAN,
    QK_NODE_EXP,
    QK_NODE_LOG,
    QK_NODE_SQRT,
    QK_NODE_ABS,
    QK_NODE_ADD,
    QK_NODE_SUBTRACT,
    QK_NODE_MULTIPLY,
    QK_NODE_DIVIDE,
    QK_NODE_POWER
} qk_node_kind;

typedef struct {
    qk_node_kind kind;
    uint32_t a, b; /* earlier nodes */
    bool has_data; /* its value depends on a data input */
    double value;  /* of a constant. Whatever has no input is folded into one. */
} qk_node;

/* All the expressions of a step, each node after its operands. */
typedef struct {
    size_t count, capacity;
    qk_node *nodes;
} qk_expressions;

/* One function's value. */
double qk_node_apply(qk_node_kind kind, double a, double b);
/* Fills a value for each node. With `data` NULL, those that depend on it are left as they are; with
 * `parameters` NULL, those that do not. */
void qk_expressions_evaluate(double *values, const qk_expressions *expressions, const double *data,
                             const double *parameters);
/* The chain rule, backwards. slopes[i] starts as dL/d(node i) where gates use it, and is spent.
 * dL/d(input) is added to `data_slopes` and `parameter_slopes`. */
void qk_expressions_backpropagate(double *data_slopes, double *parameter_slopes, double *slopes,
                                  const qk_expressions *expressions, const double *values);

#endif
