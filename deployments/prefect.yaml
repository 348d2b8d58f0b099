# Deployments for a team's own Prefect server and a process work pool. The pool's workers need covcast installed,
# and the workspace on their disk. Change the path and the schedule, start a worker, which makes the pool, and deploy:
#
#   prefect worker start --pool covcast --type process --limit 1
#   prefect deploy --prefect-file deployments/prefect.yaml --all
name: covcast
pull: []

definitions:
  workspace: &workspace /srv/covcast/equities
  pool: &pool
    name: covcast
    job_variables:
      env:
        DO_NOT_TRACK: "1"
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"

deployments:
  - name: equities
    entrypoint: flows.nightly.nightly
    parameters: {workspace: *workspace, scheduled: true}
    schedules:
      - {cron: "0 19 * * *", timezone: America/New_York}
    work_pool: *pool
  - name: equities
    entrypoint: flows.backfill.backfill
    parameters: {workspace: *workspace}
    work_pool: *pool
  - name: equities
    entrypoint: flows.monitor.monitor
    parameters: {workspace: *workspace}
    work_pool: *pool
