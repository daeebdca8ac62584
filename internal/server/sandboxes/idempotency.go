package sandboxes

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/fairshare"
)

// IdempotencyHeader is the header in which a create has its idempotency key.
const IdempotencyHeader = "Idempotency-Key"

// maxIdempotencyKey is in bytes.
const maxIdempotencyKey = 255

// secretMarkWord is signed beside a request's digest, to show which secret signed that.
const secretMarkWord = "request digest"

// ErrKeyReused is the error for a request that differs from the one that first had its idempotency key.
var ErrKeyReused = errors.New("this " + IdempotencyHeader + " was used for another request; " +
	"send the same request again, or use a new key")

// errCreated ends the wait for a key's lock.
var errCreated = errors.New("the sandbox has been created")

// Create creates a sandbox, and returns when it is ready. If it fails, it leaves nothing behind. If one of the team's
// sandboxes was made with the request's idempotency key, it returns that one instead.
func (s *Service) Create(ctx context.Context, caller auth.Caller, request sandbox.Request) (*Sandbox, error) {
	if request.IdempotencyKey == "" {
		return s.create(ctx, caller, request)
	}
	if len(request.IdempotencyKey) > maxIdempotencyKey {
		const message = "%s is longer than the limit of %d bytes"
		return nil, finding.Errorf(finding.RuleLimit, message, IdempotencyHeader, maxIdempotencyKey).
			Hintf("use a UUID").List().Err()
	}

	// A replica that has died may hold the lock for a while yet, though its sandbox is ready.
	var earlier *Sandbox
	lock, err := s.Locks.Acquire(ctx, "key-"+hashInTeam(caller.Team, request.IdempotencyKey), func() (err error) {
		// The create that holds the lock may take minutes, and the team has few turns for creates.
		if err := fairshare.Switch(ctx, fairshare.Starts, 0); err != nil {
			return err
		}
		earlier, err = s.findByKey(ctx, caller, request)
		if earlier != nil && earlier.isConfirmed() {
			return errCreated
		}
		return err
	})
	if errors.Is(err, errCreated) {
		return s.repeat(earlier, request)
	}
	if err != nil {
		return nil, err
	}
	defer lock.Release()
	return s.createUnlessDone(lock.Context(), caller, request)
}

// createUnlessDone is for the holder of the key's lock.
func (s *Service) createUnlessDone(ctx context.Context, caller auth.Caller, request sandbox.Request) (*Sandbox, error) {
	earlier, err := s.findByKey(ctx, caller, request)
	if err != nil {
		return nil, err
	}
	if earlier == nil {
		return s.create(ctx, caller, request)
	}
	if earlier.isConfirmed() {
		return s.repeat(earlier, request)
	}
	// Its create was cut off, so it would be removed when its lease ends.
	if err := s.Cluster.Delete(ctx, earlier.Object, false); err != nil {
		return nil, err
	}
	return s.create(ctx, caller, request)
}

// findByKey returns the sandbox that has a request's key, or nil.
func (s *Service) findByKey(ctx context.Context, caller auth.Caller, request sandbox.Request) (*Sandbox, error) {
	caller.Admin = false // A stub's labels are anyone's to choose.
	withKey := apis.LabelIdempotencyKey + "=" + hashInTeam(caller.Team, request.IdempotencyKey)
	found, err := s.read(ctx, caller, inEach(s.namespacesOf(ctx, caller.Team), withKey))
	if len(found) == 0 {
		return nil, err
	}
	return found[0], nil
}

// repeat answers a request as the earlier one with its key was answered.
func (s *Service) repeat(earlier *Sandbox, request sandbox.Request) (*Sandbox, error) {
	digest, secretMark, _ := strings.Cut(earlier.Object.Annotations[apis.AnnotationRequestDigest], ".")
	// Once the secret that signed the digest has been removed, the key alone must do.
	canCompare := s.Signer.Verify(secretMark, secretMarkWord)
	if canCompare && !s.Signer.Verify(digest, digestWords(request)...) {
		return nil, ErrKeyReused
	}
	repeated := fromReadyReplicaSet(earlier.Object)
	repeated.isRepeated = true
	return repeated, nil
}

func (s *Sandbox) isConfirmed() bool { return s.Object.Annotations[apis.AnnotationUnconfirmed] == "" }

// LogDetail says how a create came by the sandbox: warm, cold, or repeated.
func (s *Sandbox) LogDetail() string {
	if s.isRepeated {
		return "repeated"
	}
	return s.Object.Annotations[apis.AnnotationStart]
}

// hashInTeam returns a hash of a team's text that fits in a label or a lock's name.
func hashInTeam(team, text string) string {
	const hashBytes = 24
	sum := sha256.Sum256(manifest.JSON([]string{team, text}))
	return hex.EncodeToString(sum[:hashBytes])
}

// digestWords are signed, since a plain hash would let its reader test guesses at the request's variables.
func digestWords(request sandbox.Request) []string {
	return []string{"request", string(manifest.JSON(request))}
}

// recordKey marks a new ReplicaSet with its request's idempotency key, if it has one.
func (r *ResolvedRequest) recordKey(object manifest.Object) {
	if r.sent.IdempotencyKey == "" {
		return
	}
	setLabel(object, apis.LabelIdempotencyKey, hashInTeam(r.caller.Team, r.sent.IdempotencyKey))
	digest := r.signer.Sign(digestWords(r.sent)...)
	setAnnotation(object, apis.AnnotationRequestDigest, digest+"."+r.signer.Sign(secretMarkWord))
}
