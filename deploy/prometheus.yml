global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: timereach
    authorization:
      credentials_file: /token/token
    static_configs:
      - targets: ["timereach:8080"]
