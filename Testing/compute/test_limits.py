import pytest

from sharpvoxel.compute import cgroups, memory, threads

VERSION_1 = {
    "proc/self/cgroup": "4:memory:/slurm/job/step\n3:cpu,cpuacct:/slurm/job\n",
    "sys/fs/cgroup/memory/slurm/job/memory.limit_in_bytes": "8000",
    "sys/fs/cgroup/memory/slurm/job/memory.usage_in_bytes": "7900",
    "sys/fs/cgroup/memory/slurm/job/memory.stat": "inactive_file 0\ntotal_inactive_file 6000\n",
    "sys/fs/cgroup/cpu/slurm/cpu.cfs_quota_us": "-1\n",
    "sys/fs/cgroup/cpu/slurm/cpu.cfs_period_us": "100000\n",
    "sys/fs/cgroup/cpu/slurm/job/cpu.cfs_quota_us": "50000\n",
    "sys/fs/cgroup/cpu/slurm/job/cpu.cfs_period_us": "100000\n",
}
VERSION_2 = {
    "proc/self/cgroup": "0::/job/step\n",
    "sys/fs/cgroup/job/memory.max": "8000\n",
    "sys/fs/cgroup/job/memory.current": "7900\n",
    "sys/fs/cgroup/job/memory.stat": "active_file 5\ninactive_file 6000\n",
    "sys/fs/cgroup/job/cpu.max": "50000 100000\n",
    "sys/fs/cgroup/job/step/memory.max": "max\n",
    "sys/fs/cgroup/job/step/cpu.max": "max 100000\n",
}


@pytest.mark.parametrize("files", [VERSION_1, VERSION_2])
def test_a_jobs_cache_counts_as_free_and_its_quota_is_read(tmp_path, monkeypatch, files):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cgroups, "ROOT", tmp_path)
    assert (cgroups.memory_left(), cgroups.cores_allowed()) == (6100, 0.5)


def test_a_quota_of_half_a_core_gets_one_thread(monkeypatch):
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    monkeypatch.setattr(threads, "_cpu_quota", lambda: 0.5)
    assert threads.thread_count() == 1


def test_the_variable_overrides_the_memory_found(monkeypatch):
    assert memory.OVERRIDE in memory.shortage(1e14)
    monkeypatch.setenv(memory.OVERRIDE, "200000")
    assert not memory.shortage(1e14)
    monkeypatch.setenv(memory.OVERRIDE, "plenty")
    with pytest.raises(ValueError, match="number of gigabytes"):
        memory.shortage(1e14)
