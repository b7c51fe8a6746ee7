/* The state that the parts of the OpenQASM reader share.
 *
 * It runs the tokens as a program, with no syntax tree: a loop or a gate's body is read again at
 * each use. The first failure sticks, and from then on every token is the end. */
#ifndef QK_QASM_READER_H
#define QK_QASM_READER_H

#include "quantum/qasm/keys.h"
#include "quantum/step/step.h"

enum {
    QK_QASM_MAX_BYTES = 8 << 20,
    QK_QASM_MAX_WIDTH = 10000, /* qubits, bits or data inputs */
    QK_QASM_MAX_PARAMETERS = 100000,
    QK_QASM_MAX_OPERATIONS = 500000,
    QK_QASM_MAX_NODES = 1000000,
    QK_QASM_MAX_TERMS = 1000, /* nodes in one angle, written out */
    QK_QASM_MAX_NESTING = 64,
    QK_QASM_MAX_CONTROLS = 8,
    QK_QASM_MAX_WORK = 20000000 /* tokens read and qubits listed */
};

/* A token of one character is that character. */
enum {
    QK_TOKEN_END = 256,
    QK_TOKEN_NAME,
    QK_TOKEN_NUMBER,
    QK_TOKEN_STRING,
    QK_TOKEN_PHYSICAL, /* $3 */
    QK_TOKEN_PRAGMA,   /* a whole line */
    QK_TOKEN_POWER,    /* ** */
    QK_TOKEN_ARROW,    /* -> */
    QK_TOKEN_JOIN      /* ++ */
};

typedef struct {
    const char *text;
    double value; /* of a number or a physical qubit */
    int kind;
    uint32_t length;
    uint32_t line; /* 0 in the library */
    uint32_t symbol;
} qk_token;

/* For "%.*s". */
#define QK_SHOWN(token) (int)((token)->length < 60 ? (token)->length : 60), (token)->text

/* A stretch of the reader's `items`: qubits, bits or nodes. */
typedef struct {
    size_t start, count;
    bool single; /* not a register or an array, even of one */
} qk_span;

typedef enum { QK_NAME_QUBITS, QK_NAME_BITS, QK_NAME_VALUES } qk_name_kind;

typedef struct {
    qk_name_kind kind;
    qk_span span;
    uint32_t symbol;
    size_t hidden; /* the symbol's earlier binding, from 1 */
    bool global;
} qk_declaration;

typedef struct {
    size_t head, end; /* the tokens after its name and after its body; 0 for a primitive */
    size_t angles, qubits;
    qk_gate_kind primitive;
    bool standard; /* the user's, and equal to the library's of its name up to a phase */
} qk_definition;

/* Gates have names of their own, so an input may be called `t` or `h`. */
typedef struct {
    size_t binding;             /* from 1 */
    qk_definition own, library; /* absent if they have no qubits */
    bool ordinary;              /* it has been found to be no keyword */
} qk_symbol;

typedef struct {
    size_t last_call; /* shows a qubit that one gate is given twice */
    size_t measures;  /* since its last gate */
} qk_qubit_use;

typedef struct {
    quark_status status;
    quark_error *error;
    const char *source;
    const quark_context *context;
    bool uncoupled; /* leave out the library's gates on several qubits */
    bool version2;

    qk_token *tokens;
    size_t token_count, token_capacity, at;
    size_t user_start; /* the first token after the library's */
    size_t work, nesting;
    uint32_t line; /* of the statement outside any gate that is being read */

    qk_keys names;
    qk_symbol *symbols; /* one for each name */
    qk_declaration *bindings;
    size_t binding_count, binding_capacity;
    size_t scope, frame;  /* the first binding of the innermost block, and of the innermost gate */
    size_t blocks, gates; /* how many of each are open */
    uint32_t *items;
    size_t item_count, item_capacity;
    bool whole;         /* an integer is being read, so division truncates */
    uint32_t *physical; /* for each $n, its qubit; NULL if there are none */
    qk_keys inputs;     /* parameters' names, and data inputs' numbers */
    qk_keys free_names; /* the inputs that OpenQASM 2 uses without a declaration */
    uint32_t *free_nodes;
    size_t free_capacity;
    bool delays;

    qk_step *step;
    size_t operation_capacity;
    qk_keys nodes;
    uint16_t *terms; /* for each node */
    size_t term_capacity;
    qk_qubit_use *wires; /* for each qubit */
    size_t calls;
    bool keeps_phase; /* under a modifier, where a global phase can matter */
    uint32_t phase;
} qk_qasm_reader;

/* tokens.c */
QK_PRINTF(3, 4)
void qk_qasm_fail(qk_qasm_reader *reader, quark_cause cause, const char *format, ...);
#define qk_qasm_refuse(reader, ...) qk_qasm_fail(reader, QUARK_CAUSE_MALFORMED, __VA_ARGS__)
/* Whether `count` is at most `most`, and nothing has failed. */
bool qk_qasm_within(qk_qasm_reader *reader, size_t count, size_t most, const char *what);
/* Notes a failed allocation. Whether nothing has failed. */
bool qk_qasm_allocated(qk_qasm_reader *reader, bool allocated);
bool qk_qasm_spend(qk_qasm_reader *reader, size_t work);
/* If true, the caller lowers `nesting` again. */
bool qk_qasm_nest(qk_qasm_reader *reader);
/* Appends the text's tokens and an end. */
void qk_qasm_scan(qk_qasm_reader *reader, const char *text, bool library);
const qk_token *qk_qasm_peek(const qk_qasm_reader *reader);
const qk_token *qk_qasm_next(qk_qasm_reader *reader);
bool qk_token_is(const qk_token *token, const char *word);
bool qk_qasm_accept(qk_qasm_reader *reader, int kind);
bool qk_qasm_accept_word(qk_qasm_reader *reader, const char *word);
void qk_qasm_expected(qk_qasm_reader *reader, const char *what);
void qk_qasm_expect(qk_qasm_reader *reader, char mark);
/* NULL on failure. */
const qk_token *qk_qasm_name(qk_qasm_reader *reader);
/* Moves past the `close` that matches an `open` that has been read. */
void qk_qasm_skip(qk_qasm_reader *reader, char open, char close);

/* names.c */
typedef struct {
    size_t scope, items;
} qk_block_mark;
qk_block_mark qk_qasm_open_block(qk_qasm_reader *reader);
void qk_qasm_close_block(qk_qasm_reader *reader, qk_block_mark mark);
void qk_qasm_push(qk_qasm_reader *reader, uint32_t item);
void qk_qasm_bind(qk_qasm_reader *reader, const qk_token *name, qk_name_kind kind, qk_span span);
/* NULL if it is not declared here. */
const qk_declaration *qk_qasm_lookup(const qk_qasm_reader *reader, const qk_token *name);
/* Reads "[...]", if it follows, and gives that part of the span. */
qk_span qk_qasm_index(qk_qasm_reader *reader, qk_span span, const qk_token *name);
/* Reads "first:last" or "first:stride:last", or "{a, b}", and pushes a node for each value. */
qk_span qk_qasm_values(qk_qasm_reader *reader);
qk_span qk_qasm_operand(qk_qasm_reader *reader, qk_name_kind kind);
/* The node of a new input. `index` is its place in an array, or SIZE_MAX. */
uint32_t qk_qasm_input(qk_qasm_reader *reader, const qk_token *name, size_t index);
void qk_qasm_number_physical(qk_qasm_reader *reader);

/* arithmetic.c */
uint32_t qk_qasm_expression(qk_qasm_reader *reader);
long qk_qasm_integer(qk_qasm_reader *reader);

/* builder.c. Node 0 is the constant 0, which is also the result of a failure. */
uint32_t qk_qasm_constant(qk_qasm_reader *reader, double value);
uint32_t qk_qasm_node(qk_qasm_reader *reader, qk_node_kind kind, uint32_t a, uint32_t b);
uint32_t qk_qasm_scaled(qk_qasm_reader *reader, uint32_t node, double factor);
/* False if the node depends on an input. */
bool qk_qasm_value(double *out, const qk_qasm_reader *reader, uint32_t node);
void qk_qasm_emit(qk_qasm_reader *reader, qk_operation operation);
void qk_qasm_finish(qk_qasm_reader *reader);

/* calls.c */
void qk_qasm_add_primitives(qk_qasm_reader *reader);
void qk_qasm_define(qk_qasm_reader *reader);
void qk_qasm_call(qk_qasm_reader *reader);

/* modifiers.c */
typedef struct {
    size_t controls;
    uint16_t qubits[QK_QASM_MAX_CONTROLS + 2]; /* the controls, and room for a gate's own */
    uint32_t exponent;                         /* a node */
} qk_modifiers;
/* Rewrites the operations from `first` on, which with `phase` make one gate. */
void qk_qasm_modify(qk_qasm_reader *reader, size_t first, uint32_t phase,
                    const qk_modifiers *modifiers);

/* equivalence.c. Whether the operations from `first` to `second`, and those from there on, turn a
 * generic state into the same one, up to a phase. False if an angle is not a constant. */
bool qk_qasm_equivalent(const qk_qasm_reader *reader, size_t first, size_t second, size_t qubits);

/* statements.c */
void qk_qasm_statement(qk_qasm_reader *reader);
/* Reads statements up to and past a closing brace. */
void qk_qasm_block(qk_qasm_reader *reader);

#endif
