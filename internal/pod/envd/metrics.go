package envd

import (
	"encoding/json"
	"net/http"
	"os"

	"helm-sandbox/internal/pod/envd/usage"
)

// serveMetrics reports the container's usage. Its disk is the one that holds the default user's working folder.
func (d *Daemon) serveMetrics(w http.ResponseWriter, r *http.Request) {
	folder := "/"
	if user, err := d.accounts.Lookup(""); err == nil && exists(user.Dir) {
		folder = user.Dir
	}
	metrics, err := usage.Measure(r.Context(), folder)
	if err != nil {
		writeError(w, http.StatusInternalServerError, err.Error())
		return
	}
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(metrics) // The caller may have left.
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
