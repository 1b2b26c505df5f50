// Package line is the kernel that every rule is written on: the transaction, access, locks, a
// line's versions and pointers, the host's hooks, and events.
//
// A line is one document in one locale on one branch. A write locks one ([Txn.Lock]), moves its
// pointers ([Txn.SetDraft], [Txn.GoLive]), logs what it did ([Txn.Log]), and hands the line to
// package commit, which stores it.
//
// The kernel knows the model and no feature. It imports no rule, and the only code of theirs that
// it runs is what they leave for the end of an operation. It reads documents, branches, lines,
// versions with their attachments and references, and snapshots. It writes lines, snapshots and
// events, and blobs through package history.
package line
