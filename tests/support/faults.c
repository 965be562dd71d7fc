/* Stand-ins that scripts/test-mpi.sh preloads, each chosen by a macro. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <mpi.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#ifdef SILENT_FAILURE
/* Fails as PT-Scotch 7.0.3 does: it reports success, and leaves the parts alone. It takes only one weight. */
int ParMETIS_V3_PartKway(int *vtxdist, int *xadj, int *adjncy, int *vwgt, int *adjwgt, int *wgtflag, int *numflag,
                         int *ncon, int *nparts, float *tpwgts, float *ubvec, int *options, int *edgecut, int *part,
                         MPI_Comm *comm) {
    if (*ncon != 1) abort();
    return 1;
}
#endif

#ifdef NO_SCOTCH_THREADS
/* Ends the process if PT-Scotch starts a thread. */
int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*work)(void *), void *argument) {
    Dl_info owner;
    if (dladdr(work, &owner) && strstr(owner.dli_fname, "scotch")) abort();
    __typeof__(pthread_create) *create = dlsym(RTLD_NEXT, "pthread_create");
    return create(thread, attributes, work, argument);
}
#endif

#ifdef BAD_SENDS
/* Sends to a rank that does not exist, which MPI reports to the communicator's error handler. */
int MPI_Isend(const void *items, int count, MPI_Datatype type, int rank, int tag, MPI_Comm comm, MPI_Request *request) {
    return PMPI_Isend(items, count, type, 1 << 20, tag, comm, request);
}
#endif
