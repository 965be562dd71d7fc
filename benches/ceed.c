// A libCEED operator from the nodes of hexahedra to det J at their quadrature points, for ceed.py.
#include <ceed.h>
#include <stdlib.h>

typedef struct {
  CeedOperator operator;
  CeedVector nodes, values;
} Determinants;

CEED_QFUNCTION(determinant)(void *context, const CeedInt count, const CeedScalar *const *in, CeedScalar *const *out) {
  const CeedScalar(*j)[3][count] = (const CeedScalar(*)[3][count])in[0];
  CeedPragmaSIMD for (CeedInt q = 0; q < count; q++) {
    out[0][q] = j[0][0][q] * (j[1][1][q] * j[2][2][q] - j[1][2][q] * j[2][1][q]) +
                j[0][1][q] * (j[1][2][q] * j[2][0][q] - j[1][0][q] * j[2][2][q]) +
                j[0][2][q] * (j[1][0][q] * j[2][1][q] - j[1][1][q] * j[2][0][q]);
  }
  return 0;
}

// The tables are [point][function] on a line, the nodes [cell][node][3], and the results [cell][point].
Determinants *make_operator(const char *backend, int cells, int functions, int points, double *values, double *slopes,
                            double *nodes, double *results) {
  Determinants *made = malloc(sizeof *made);
  const int per_cell = functions * functions * functions, per_rule = points * points * points;
  Ceed ceed;
  CeedBasis basis;
  CeedElemRestriction of_nodes, of_results;
  CeedQFunction function;
  CeedInit(backend, &ceed);
  CeedBasisCreateTensorH1(ceed, 3, 3, functions, points, values, slopes, NULL, NULL, &basis);
  CeedElemRestrictionCreateStrided(ceed, cells, per_cell, 3, 3 * per_cell * cells, (CeedInt[]){3, 1, 3 * per_cell}, &of_nodes);
  CeedElemRestrictionCreateStrided(ceed, cells, per_rule, 1, per_rule * cells, (CeedInt[]){1, per_rule, per_rule}, &of_results);
  CeedQFunctionCreateInterior(ceed, 1, determinant, determinant_loc, &function);
  CeedQFunctionAddInput(function, "J", 9, CEED_EVAL_GRAD);
  CeedQFunctionAddOutput(function, "det J", 1, CEED_EVAL_NONE);
  CeedOperatorCreate(ceed, function, NULL, NULL, &made->operator);
  CeedOperatorSetField(made->operator, "J", of_nodes, basis, CEED_VECTOR_ACTIVE);
  CeedOperatorSetField(made->operator, "det J", of_results, CEED_BASIS_NONE, CEED_VECTOR_ACTIVE);
  CeedVectorCreate(ceed, 3 * per_cell * cells, &made->nodes);
  CeedVectorSetArray(made->nodes, CEED_MEM_HOST, CEED_USE_POINTER, nodes);
  CeedVectorCreate(ceed, per_rule * cells, &made->values);
  CeedVectorSetArray(made->values, CEED_MEM_HOST, CEED_USE_POINTER, results);
  return made;
}

void apply(Determinants *made) { CeedOperatorApply(made->operator, made->nodes, made->values, CEED_REQUEST_IMMEDIATE); }
