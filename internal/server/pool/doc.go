// Package pool keeps each pool filled with current members, and hands them out to sandboxes.
//
// The Reconciler runs on the leader. It observes a pool, asks plan what to do, and creates and deletes members.
//
// The Claimer runs on any replica. A claim has three steps: it reserves a member, prepares the member's pod, and hands
// the pod over. The reservation is stored on the member, so if the server stops at any step, the Reconciler finds the
// member and deletes it. A member that was reserved never returns to its pool.
package pool
