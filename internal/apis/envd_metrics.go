package apis

// EnvdMetrics is what a daemon answers at EnvdMetricsPath. Sizes are in bytes, unless their names say otherwise.
type EnvdMetrics struct {
	// Timestamp is in Unix seconds.
	Timestamp      int64   `json:"ts"`
	CPUCount       int     `json:"cpu_count"`
	CPUUsedPercent float64 `json:"cpu_used_pct"`
	MemoryTotal    int64   `json:"mem_total"`
	MemoryUsed     int64   `json:"mem_used"`
	MemoryCache    int64   `json:"mem_cache"`
	MemoryTotalMiB int64   `json:"mem_total_mib"`
	MemoryUsedMiB  int64   `json:"mem_used_mib"`
	DiskUsed       int64   `json:"disk_used"`
	DiskTotal      int64   `json:"disk_total"`
}
