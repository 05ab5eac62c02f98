// Package cluster runs jobs on other machines. NATS JetStream does the queueing, acknowledgement and
// redelivery. A job can be done twice without harm, since its random numbers depend only on its place in the run,
// so the cure for any doubt is to send it again.
//
// A [Client] puts jobs in one stream, which all the threads of every [Worker] read through one consumer. A worker
// puts its reply in a second stream, under the run's own subject, and only then acknowledges the job. What is too
// large for a message goes through an object store. Outside JetStream, a worker asks the client every second
// whether its job is still wanted.
package cluster
