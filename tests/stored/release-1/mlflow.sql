BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('f4a9b2c7d1e6');
CREATE TABLE "assessments" (
	assessment_id VARCHAR(50) NOT NULL, 
	trace_id VARCHAR(50) NOT NULL, 
	name VARCHAR(250) NOT NULL, 
	assessment_type VARCHAR(20) NOT NULL, 
	value TEXT NOT NULL, 
	error TEXT, 
	created_timestamp BIGINT NOT NULL, 
	last_updated_timestamp BIGINT NOT NULL, 
	source_type VARCHAR(50) NOT NULL, 
	source_id VARCHAR(250), 
	run_id VARCHAR(32), 
	span_id VARCHAR(50), 
	rationale TEXT, 
	overrides VARCHAR(50), 
	valid BOOLEAN NOT NULL, 
	assessment_metadata TEXT, 
	experiment_id INTEGER, 
	trace_timestamp_ms BIGINT, 
	aggregate_value FLOAT, 
	is_numeric_value BOOLEAN DEFAULT 0 NOT NULL, 
	CONSTRAINT assessments_pk PRIMARY KEY (assessment_id), 
	CONSTRAINT fk_assessments_trace_id FOREIGN KEY(trace_id) REFERENCES trace_info (request_id) ON DELETE CASCADE
);
CREATE TABLE budget_policies (
	budget_policy_id VARCHAR(36) NOT NULL, 
	budget_unit VARCHAR(32) NOT NULL, 
	budget_amount FLOAT NOT NULL, 
	duration_unit VARCHAR(32) NOT NULL, 
	duration_value INTEGER NOT NULL, 
	target_scope VARCHAR(32) NOT NULL, 
	budget_action VARCHAR(32) NOT NULL, 
	created_by VARCHAR(255), 
	created_at BIGINT NOT NULL, 
	last_updated_by VARCHAR(255), 
	last_updated_at BIGINT NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, target_value VARCHAR(255), 
	CONSTRAINT budget_policies_pk PRIMARY KEY (budget_policy_id)
);
CREATE TABLE "datasets" (
	dataset_uuid VARCHAR(36) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	name VARCHAR(500) NOT NULL, 
	digest VARCHAR(36) NOT NULL, 
	dataset_source_type VARCHAR(36) NOT NULL, 
	dataset_source TEXT NOT NULL, 
	dataset_schema TEXT, 
	dataset_profile TEXT, 
	CONSTRAINT dataset_pk PRIMARY KEY (experiment_id, name, digest), 
	CONSTRAINT fk_datasets_experiment_id_experiments FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE CASCADE
);
CREATE TABLE endpoint_bindings (
	endpoint_id VARCHAR(36) NOT NULL, 
	resource_type VARCHAR(50) NOT NULL, 
	resource_id VARCHAR(255) NOT NULL, 
	created_at BIGINT NOT NULL, 
	created_by VARCHAR(255), 
	last_updated_at BIGINT NOT NULL, 
	last_updated_by VARCHAR(255), display_name VARCHAR(255), 
	CONSTRAINT endpoint_bindings_pk PRIMARY KEY (endpoint_id, resource_type, resource_id), 
	CONSTRAINT fk_endpoint_bindings_endpoint_id FOREIGN KEY(endpoint_id) REFERENCES endpoints (endpoint_id) ON DELETE CASCADE
);
CREATE TABLE endpoint_model_mappings (
	mapping_id VARCHAR(36) NOT NULL, 
	endpoint_id VARCHAR(36) NOT NULL, 
	model_definition_id VARCHAR(36) NOT NULL, 
	weight FLOAT NOT NULL, 
	created_by VARCHAR(255), 
	created_at BIGINT NOT NULL, linkage_type VARCHAR(64) DEFAULT 'PRIMARY' NOT NULL, fallback_order INTEGER, 
	CONSTRAINT endpoint_model_mappings_pk PRIMARY KEY (mapping_id), 
	CONSTRAINT fk_endpoint_model_mappings_endpoint_id FOREIGN KEY(endpoint_id) REFERENCES endpoints (endpoint_id) ON DELETE CASCADE, 
	CONSTRAINT fk_endpoint_model_mappings_model_definition_id FOREIGN KEY(model_definition_id) REFERENCES model_definitions (model_definition_id)
);
CREATE TABLE endpoint_tags (
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(5000), 
	endpoint_id VARCHAR(36) NOT NULL, 
	CONSTRAINT endpoint_tag_pk PRIMARY KEY ("key", endpoint_id), 
	CONSTRAINT fk_endpoint_tags_endpoint_id FOREIGN KEY(endpoint_id) REFERENCES endpoints (endpoint_id) ON DELETE CASCADE
);
CREATE TABLE "endpoints" (
	endpoint_id VARCHAR(36) NOT NULL, 
	name VARCHAR(255), 
	created_by VARCHAR(255), 
	created_at BIGINT NOT NULL, 
	last_updated_by VARCHAR(255), 
	last_updated_at BIGINT NOT NULL, 
	routing_strategy VARCHAR(64), 
	fallback_config_json TEXT, 
	experiment_id INTEGER, 
	usage_tracking BOOLEAN DEFAULT '0' NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT endpoints_pk PRIMARY KEY (endpoint_id), 
	CONSTRAINT fk_endpoints_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE SET NULL, 
	CONSTRAINT uq_endpoints_workspace_name UNIQUE (workspace, name)
);
CREATE TABLE entity_associations (
	association_id VARCHAR(36) NOT NULL, 
	source_type VARCHAR(36) NOT NULL, 
	source_id VARCHAR(36) NOT NULL, 
	destination_type VARCHAR(36) NOT NULL, 
	destination_id VARCHAR(36) NOT NULL, 
	created_time BIGINT, 
	CONSTRAINT entity_associations_pk PRIMARY KEY (source_type, source_id, destination_type, destination_id)
);
CREATE TABLE "evaluation_dataset_records" (
	dataset_record_id VARCHAR(36) NOT NULL, 
	dataset_id VARCHAR(36) NOT NULL, 
	inputs JSON NOT NULL, 
	expectations JSON, 
	tags JSON, 
	source JSON, 
	source_id VARCHAR(36), 
	source_type VARCHAR(255), 
	created_time BIGINT, 
	last_update_time BIGINT, 
	created_by VARCHAR(255), 
	last_updated_by VARCHAR(255), 
	input_hash VARCHAR(64) NOT NULL, outputs JSON, 
	CONSTRAINT evaluation_dataset_records_pk PRIMARY KEY (dataset_record_id), 
	CONSTRAINT fk_evaluation_dataset_records_dataset_id FOREIGN KEY(dataset_id) REFERENCES evaluation_datasets (dataset_id) ON DELETE CASCADE, 
	CONSTRAINT unique_dataset_input UNIQUE (dataset_id, input_hash)
);
CREATE TABLE evaluation_dataset_tags (
	dataset_id VARCHAR(36) NOT NULL, 
	"key" VARCHAR(255) NOT NULL, 
	value VARCHAR(5000), 
	CONSTRAINT evaluation_dataset_tags_pk PRIMARY KEY (dataset_id, "key"), 
	CONSTRAINT fk_evaluation_dataset_tags_dataset_id FOREIGN KEY(dataset_id) REFERENCES evaluation_datasets (dataset_id) ON DELETE CASCADE
);
CREATE TABLE "evaluation_datasets" (
	dataset_id VARCHAR(36) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	schema TEXT, 
	profile TEXT, 
	digest VARCHAR(64), 
	created_time BIGINT, 
	last_update_time BIGINT, 
	created_by VARCHAR(255), 
	last_updated_by VARCHAR(255), 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT evaluation_datasets_pk PRIMARY KEY (dataset_id)
);
CREATE TABLE "experiment_tags" (
	"key" VARCHAR(250) NOT NULL, 
	value TEXT, 
	experiment_id INTEGER NOT NULL, 
	CONSTRAINT experiment_tag_pk PRIMARY KEY ("key", experiment_id), 
	FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id)
);
INSERT INTO "experiment_tags" VALUES('mlflow.sharedViewState.bler','{"orderByKey": "tags.`mlflow.runName`", "orderByAsc": true, "searchFilter": "metrics.bler >= 0", "runsHiddenMode": "SHOW_ALL", "compareRunCharts": [{"deleted": false, "isGenerated": false, "uuid": "curves", "type": "LINE", "metricSectionId": "section", "displayName": "channel.p against decoder", "runsCountToCompare": 50, "metricKey": "channel.p", "selectedMetricKeys": ["channel.p"], "yAxisKey": "metric", "yAxisExpressions": [], "scaleType": "log", "xAxisKey": "metric", "selectedXAxisMetricKey": "decoder", "xAxisScaleType": "linear", "useGlobalXaxisKey": false, "lineSmoothness": 0, "range": {}}], "compareRunSections": [{"deleted": false, "isGenerated": false, "uuid": "section", "name": "Curves", "columns": 1, "display": true, "isReordered": false}]}',1);
CREATE TABLE "experiments" (
	experiment_id INTEGER NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	artifact_location VARCHAR(256), 
	lifecycle_stage VARCHAR(32), 
	creation_time BIGINT, 
	last_update_time BIGINT, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT experiment_pk PRIMARY KEY (experiment_id), 
	CONSTRAINT experiments_lifecycle_stage CHECK (lifecycle_stage IN ('active', 'deleted')), 
	CONSTRAINT uq_experiments_workspace_name UNIQUE (workspace, name)
);
INSERT INTO "experiments" VALUES(0,'Default','file://@FOLDER@/mlartifacts/0','active',1798189189547,1798189189547,'default');
INSERT INTO "experiments" VALUES(1,'barrierlab','file://@FOLDER@/mlartifacts','active',1798189189608,1798189189608,'default');
CREATE TABLE guardrail_configs (
	endpoint_id VARCHAR(36) NOT NULL, 
	guardrail_id VARCHAR(36) NOT NULL, 
	execution_order INTEGER, 
	created_by VARCHAR(255), 
	created_at BIGINT NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT guardrail_configs_pk PRIMARY KEY (endpoint_id, guardrail_id), 
	CONSTRAINT fk_guardrail_configs_endpoint_id FOREIGN KEY(endpoint_id) REFERENCES endpoints (endpoint_id) ON DELETE CASCADE, 
	CONSTRAINT fk_guardrail_configs_guardrail_id FOREIGN KEY(guardrail_id) REFERENCES guardrails (guardrail_id) ON DELETE CASCADE
);
CREATE TABLE guardrails (
	guardrail_id VARCHAR(36) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	scorer_id VARCHAR(36) NOT NULL, 
	scorer_version INTEGER NOT NULL, 
	stage VARCHAR(32) NOT NULL, 
	action VARCHAR(32) NOT NULL, 
	action_endpoint_id VARCHAR(36), 
	created_by VARCHAR(255), 
	created_at BIGINT NOT NULL, 
	last_updated_by VARCHAR(255), 
	last_updated_at BIGINT NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT guardrails_pk PRIMARY KEY (guardrail_id), 
	CONSTRAINT fk_guardrails_scorer_version FOREIGN KEY(scorer_id, scorer_version) REFERENCES scorer_versions (scorer_id, scorer_version), 
	CONSTRAINT fk_guardrails_action_endpoint_id FOREIGN KEY(action_endpoint_id) REFERENCES endpoints (endpoint_id) ON DELETE SET NULL
);
CREATE TABLE input_tags (
	input_uuid VARCHAR(36) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	value VARCHAR(500) NOT NULL, 
	CONSTRAINT input_tags_pk PRIMARY KEY (input_uuid, name)
);
CREATE TABLE inputs (
	input_uuid VARCHAR(36) NOT NULL, 
	source_type VARCHAR(36) NOT NULL, 
	source_id VARCHAR(36) NOT NULL, 
	destination_type VARCHAR(36) NOT NULL, 
	destination_id VARCHAR(36) NOT NULL, step BIGINT DEFAULT '0' NOT NULL, 
	CONSTRAINT inputs_pk PRIMARY KEY (source_type, source_id, destination_type, destination_id)
);
CREATE TABLE issue_categories (
	issue_id VARCHAR(36) NOT NULL, 
	category_hash VARCHAR(64) NOT NULL, 
	category TEXT NOT NULL, 
	CONSTRAINT issue_categories_pk PRIMARY KEY (issue_id, category_hash), 
	CONSTRAINT fk_issue_categories_issue_id FOREIGN KEY(issue_id) REFERENCES issues (issue_id) ON DELETE CASCADE
);
CREATE TABLE issues (
	issue_id VARCHAR(36) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	name VARCHAR(250) NOT NULL, 
	description TEXT NOT NULL, 
	status VARCHAR(50) NOT NULL, 
	severity VARCHAR(50), 
	root_causes TEXT, 
	source_run_id VARCHAR(32), 
	categories TEXT, 
	created_timestamp BIGINT NOT NULL, 
	last_updated_timestamp BIGINT NOT NULL, 
	created_by VARCHAR(255), last_seen_timestamp BIGINT, last_updated_by VARCHAR(255), metadata TEXT, 
	CONSTRAINT issues_pk PRIMARY KEY (issue_id), 
	CONSTRAINT fk_issues_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE CASCADE, 
	CONSTRAINT fk_issues_source_run_id FOREIGN KEY(source_run_id) REFERENCES runs (run_uuid) ON DELETE SET NULL
);
CREATE TABLE job_locks (
	lock_key VARCHAR(255) NOT NULL, 
	job_id VARCHAR(36) NOT NULL, 
	acquired_at BIGINT NOT NULL, 
	CONSTRAINT job_locks_pk PRIMARY KEY (lock_key), 
	CONSTRAINT fk_job_locks_job_id FOREIGN KEY(job_id) REFERENCES jobs (id) ON DELETE CASCADE
);
CREATE TABLE "jobs" (
	id VARCHAR(36) NOT NULL, 
	creation_time BIGINT NOT NULL, 
	job_name VARCHAR(500) NOT NULL, 
	params TEXT NOT NULL, 
	timeout FLOAT, 
	status INTEGER NOT NULL, 
	result TEXT, 
	retry_count INTEGER NOT NULL, 
	last_update_time BIGINT NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, status_details JSON, creator VARCHAR(255), executor_backend VARCHAR(255), lease_expires_at BIGINT, status_message TEXT, progress JSON, progress_updated_at BIGINT, token_hash VARCHAR(64), scoped_permissions JSON, next_attempt_at BIGINT, 
	CONSTRAINT jobs_pk PRIMARY KEY (id)
);
CREATE TABLE label_schemas (
	schema_id VARCHAR(36) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	name VARCHAR(250) NOT NULL, 
	type VARCHAR(16) NOT NULL, 
	instruction TEXT, 
	enable_comment BOOLEAN DEFAULT '0' NOT NULL, 
	input_type VARCHAR(32) NOT NULL, 
	input_config TEXT NOT NULL, 
	created_by VARCHAR(255), 
	created_time BIGINT NOT NULL, 
	last_update_time BIGINT NOT NULL, 
	is_default BOOLEAN DEFAULT 0 NOT NULL, 
	CONSTRAINT label_schemas_pk PRIMARY KEY (schema_id), 
	CONSTRAINT fk_label_schemas_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE CASCADE, 
	CONSTRAINT uq_label_schemas_exp_name UNIQUE (experiment_id, name)
);
CREATE TABLE "latest_metrics" (
	"key" VARCHAR(250) NOT NULL, 
	value FLOAT NOT NULL, 
	timestamp BIGINT, 
	step BIGINT NOT NULL, 
	is_nan BOOLEAN NOT NULL, 
	run_uuid VARCHAR(32) NOT NULL, 
	CONSTRAINT latest_metric_pk PRIMARY KEY ("key", run_uuid), 
	FOREIGN KEY(run_uuid) REFERENCES runs (run_uuid), 
	CHECK (is_nan IN (0, 1))
);
INSERT INTO "latest_metrics" VALUES('frames',128.0,1798189190162,1,0,'d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "latest_metrics" VALUES('block_errors',7.0,1798189190162,1,0,'d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "latest_metrics" VALUES('undetected_errors',1.0,1798189190162,1,0,'d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "latest_metrics" VALUES('map_errors',0.0,1798189190162,1,0,'d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "latest_metrics" VALUES('bler',0.0546875,1798189190162,1,0,'d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "latest_metrics" VALUES('bler_low',2.22671458099234047256e-02,1798189190162,1,0,'d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "latest_metrics" VALUES('bler_high',1.09432051568256791251e-01,1798189190162,1,0,'d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "latest_metrics" VALUES('map_bler',0.0,1798189190162,1,0,'d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "latest_metrics" VALUES('symbol_error_rate',0.0234375,1798189190162,1,0,'d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "latest_metrics" VALUES('bit_error_rate',1.37195121951219512618e-02,1798189190162,1,0,'d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "latest_metrics" VALUES('mean_iterations',0.0,1798189190162,1,0,'d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "latest_metrics" VALUES('bits_per_word',5.125,1798189190162,1,0,'d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "latest_metrics" VALUES('seconds',3.32713499994952144334e-03,1798189190162,1,0,'d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "latest_metrics" VALUES('channel.q',0.1,1798189190162,1,0,'d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "latest_metrics" VALUES('log10_q',-1.0,1798189190162,1,0,'d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "latest_metrics" VALUES('frames',384.0,1798189190208,1,0,'6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "latest_metrics" VALUES('block_errors',5.0,1798189190208,1,0,'6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "latest_metrics" VALUES('undetected_errors',5.0,1798189190208,1,0,'6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "latest_metrics" VALUES('map_errors',5.0,1798189190208,1,0,'6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "latest_metrics" VALUES('bler',1.30208333333333339115e-02,1798189190208,1,0,'6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "latest_metrics" VALUES('bler_low',4.24098290256294616767e-03,1798189190208,1,0,'6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "latest_metrics" VALUES('bler_high',3.01231967762488860029e-02,1798189190208,1,0,'6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "latest_metrics" VALUES('map_bler',1.30208333333333339115e-02,1798189190208,1,0,'6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "latest_metrics" VALUES('symbol_error_rate',5.58035714285714298105e-03,1798189190208,1,0,'6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "latest_metrics" VALUES('bit_error_rate',3.55691056910569132487e-03,1798189190208,1,0,'6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "latest_metrics" VALUES('mean_iterations',0.0,1798189190208,1,0,'6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "latest_metrics" VALUES('bits_per_word',5.125,1798189190208,1,0,'6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "latest_metrics" VALUES('seconds',1.30322069999238010495e-02,1798189190208,1,0,'6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "latest_metrics" VALUES('channel.q',0.1,1798189190208,1,0,'6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "latest_metrics" VALUES('log10_q',-1.0,1798189190208,1,0,'6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "latest_metrics" VALUES('frames',2304.0,1798189196204,0,0,'ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "latest_metrics" VALUES('block_errors',256.0,1798189196204,0,0,'ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "latest_metrics" VALUES('undetected_errors',256.0,1798189196204,0,0,'ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "latest_metrics" VALUES('map_errors',256.0,1798189196204,0,0,'ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "latest_metrics" VALUES('bler',2.09300699999650270275e-05,1798189196204,0,0,'ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "latest_metrics" VALUES('bler_low',1.74669632799801671525e-05,1798189196204,0,0,'ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "latest_metrics" VALUES('bler_high',3.31440872215770133838e-05,1798189196204,0,0,'ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "latest_metrics" VALUES('map_bler',2.09300699999650270275e-05,1798189196204,0,0,'ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "latest_metrics" VALUES('symbol_error_rate',8.97419299379642429383e-06,1798189196204,0,0,'ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "latest_metrics" VALUES('bit_error_rate',8.87483750504690119525e-06,1798189196204,0,0,'ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "latest_metrics" VALUES('mean_iterations',0.0,1798189196204,0,0,'ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "latest_metrics" VALUES('bits_per_word',4.0,1798189196204,0,0,'ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "latest_metrics" VALUES('seconds',8.41214030000401180586e-02,1798189196204,0,0,'ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "latest_metrics" VALUES('channel.p',0.001,1798189196204,0,0,'ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "latest_metrics" VALUES('log10_p',-3.0,1798189196204,0,0,'ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "latest_metrics" VALUES('frames',128.0,1798189201891,0,0,'88decaafdc7d4709b4a876e91611d459');
INSERT INTO "latest_metrics" VALUES('block_errors',12.0,1798189201891,0,0,'88decaafdc7d4709b4a876e91611d459');
INSERT INTO "latest_metrics" VALUES('undetected_errors',12.0,1798189201891,0,0,'88decaafdc7d4709b4a876e91611d459');
INSERT INTO "latest_metrics" VALUES('map_errors',3.0,1798189201891,0,0,'88decaafdc7d4709b4a876e91611d459');
INSERT INTO "latest_metrics" VALUES('bler',0.09375,1798189201891,0,0,'88decaafdc7d4709b4a876e91611d459');
INSERT INTO "latest_metrics" VALUES('bler_low',4.93854959653364719573e-02,1798189201891,0,0,'88decaafdc7d4709b4a876e91611d459');
INSERT INTO "latest_metrics" VALUES('bler_high',0.158036366525835,1798189201891,0,0,'88decaafdc7d4709b4a876e91611d459');
INSERT INTO "latest_metrics" VALUES('map_bler',0.0234375,1798189201891,0,0,'88decaafdc7d4709b4a876e91611d459');
INSERT INTO "latest_metrics" VALUES('symbol_error_rate',4.01785714285714315452e-02,1798189201891,0,0,'88decaafdc7d4709b4a876e91611d459');
INSERT INTO "latest_metrics" VALUES('bit_error_rate',0.033203125,1798189201891,0,0,'88decaafdc7d4709b4a876e91611d459');
INSERT INTO "latest_metrics" VALUES('mean_iterations',0.0,1798189201891,0,0,'88decaafdc7d4709b4a876e91611d459');
INSERT INTO "latest_metrics" VALUES('bits_per_word',4.0,1798189201891,0,0,'88decaafdc7d4709b4a876e91611d459');
INSERT INTO "latest_metrics" VALUES('seconds',5.33189349999929618206e-02,1798189201891,0,0,'88decaafdc7d4709b4a876e91611d459');
INSERT INTO "latest_metrics" VALUES('channel.ebn0_db',3.0,1798189201891,0,0,'88decaafdc7d4709b4a876e91611d459');
INSERT INTO "latest_metrics" VALUES('channel.p',0.0794093,1798189207687,0,0,'fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "latest_metrics" VALUES('channel.p_low',0.0522137,1798189207687,0,0,'fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "latest_metrics" VALUES('channel.p_high',0.124186,1798189207687,0,0,'fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "latest_metrics" VALUES('bler',0.1,1798189207687,0,0,'fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "latest_metrics" VALUES('frames',1920.0,1798189207687,0,0,'fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "latest_metrics" VALUES('bits_per_word',4.0,1798189207687,0,0,'fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "latest_metrics" VALUES('seconds',1.11678923000113172747e-01,1798189207687,0,0,'fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "latest_metrics" VALUES('screened_bler',2.09695014092743225314e-04,1798189213939,0,0,'e47c1412bfe04ffb9f17bf0d2f92d272');
INSERT INTO "latest_metrics" VALUES('frames',576.0,1798189213939,0,0,'e47c1412bfe04ffb9f17bf0d2f92d272');
INSERT INTO "latest_metrics" VALUES('payload_bits',31.0,1798189213939,0,0,'e47c1412bfe04ffb9f17bf0d2f92d272');
INSERT INTO "latest_metrics" VALUES('screened_bler',0.00779552987019032,1798189213994,0,0,'660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "latest_metrics" VALUES('frames',576.0,1798189213994,0,0,'660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "latest_metrics" VALUES('payload_bits',34.0,1798189213994,0,0,'660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "latest_metrics" VALUES('screened_bler',1.74188649650795866069e-03,1798189214053,0,0,'ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "latest_metrics" VALUES('frames',576.0,1798189214053,0,0,'ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "latest_metrics" VALUES('payload_bits',34.0,1798189214053,0,0,'ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "latest_metrics" VALUES('screened_bler',2.64833522525114361742e-03,1798189214110,0,0,'b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "latest_metrics" VALUES('frames',576.0,1798189214110,0,0,'b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "latest_metrics" VALUES('payload_bits',34.0,1798189214110,0,0,'b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "latest_metrics" VALUES('screened_bler',1.68633455868222618609e-03,1798189214169,0,0,'0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "latest_metrics" VALUES('frames',576.0,1798189214169,0,0,'0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "latest_metrics" VALUES('payload_bits',34.0,1798189214169,0,0,'0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "latest_metrics" VALUES('screened_bler',1.0693420066714973745e-03,1798189214228,0,0,'91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "latest_metrics" VALUES('frames',1728.0,1798189214228,0,0,'91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "latest_metrics" VALUES('payload_bits',34.0,1798189214228,0,0,'91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "latest_metrics" VALUES('bler',1.0263516670591548742e-03,1798189214269,0,0,'1ede7cd329a54273bdbc317c3c27c85e');
INSERT INTO "latest_metrics" VALUES('bler_low',0.00058988501873304,1798189214269,0,0,'1ede7cd329a54273bdbc317c3c27c85e');
INSERT INTO "latest_metrics" VALUES('bler_high',6.90489077314795311052e-03,1798189214269,0,0,'1ede7cd329a54273bdbc317c3c27c85e');
INSERT INTO "latest_metrics" VALUES('frames',1152.0,1798189214269,0,0,'1ede7cd329a54273bdbc317c3c27c85e');
INSERT INTO "latest_metrics" VALUES('block_errors',228.0,1798189214269,0,0,'1ede7cd329a54273bdbc317c3c27c85e');
INSERT INTO "latest_metrics" VALUES('bits_per_word',34.0,1798189214269,0,0,'1ede7cd329a54273bdbc317c3c27c85e');
INSERT INTO "latest_metrics" VALUES('limit_bits',4.09753661402264413027e+01,1798189214269,0,0,'1ede7cd329a54273bdbc317c3c27c85e');
CREATE TABLE logged_model_metrics (
	model_id VARCHAR(36) NOT NULL, 
	metric_name VARCHAR(500) NOT NULL, 
	metric_timestamp_ms BIGINT NOT NULL, 
	metric_step BIGINT NOT NULL, 
	metric_value FLOAT, 
	experiment_id INTEGER NOT NULL, 
	run_id VARCHAR(32) NOT NULL, 
	dataset_uuid VARCHAR(36), 
	dataset_name VARCHAR(500), 
	dataset_digest VARCHAR(36), 
	CONSTRAINT logged_model_metrics_pk PRIMARY KEY (model_id, metric_name, metric_timestamp_ms, metric_step, run_id), 
	CONSTRAINT fk_logged_model_metrics_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id), 
	CONSTRAINT fk_logged_model_metrics_model_id FOREIGN KEY(model_id) REFERENCES logged_models (model_id) ON DELETE CASCADE, 
	CONSTRAINT fk_logged_model_metrics_run_id FOREIGN KEY(run_id) REFERENCES runs (run_uuid) ON DELETE CASCADE
);
CREATE TABLE logged_model_params (
	model_id VARCHAR(36) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	param_key VARCHAR(255) NOT NULL, 
	param_value TEXT NOT NULL, 
	CONSTRAINT logged_model_params_pk PRIMARY KEY (model_id, param_key), 
	CONSTRAINT fk_logged_model_params_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id), 
	CONSTRAINT fk_logged_model_params_model_id FOREIGN KEY(model_id) REFERENCES logged_models (model_id) ON DELETE CASCADE
);
CREATE TABLE logged_model_tags (
	model_id VARCHAR(36) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	tag_key VARCHAR(255) NOT NULL, 
	tag_value TEXT NOT NULL, 
	CONSTRAINT logged_model_tags_pk PRIMARY KEY (model_id, tag_key), 
	CONSTRAINT fk_logged_model_tags_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id), 
	CONSTRAINT fk_logged_model_tags_model_id FOREIGN KEY(model_id) REFERENCES logged_models (model_id) ON DELETE CASCADE
);
CREATE TABLE logged_models (
	model_id VARCHAR(36) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	name VARCHAR(500) NOT NULL, 
	artifact_location VARCHAR(1000) NOT NULL, 
	creation_timestamp_ms BIGINT NOT NULL, 
	last_updated_timestamp_ms BIGINT NOT NULL, 
	status INTEGER NOT NULL, 
	lifecycle_stage VARCHAR(32), 
	model_type VARCHAR(500), 
	source_run_id VARCHAR(32), 
	status_message VARCHAR(1000), 
	CONSTRAINT logged_models_pk PRIMARY KEY (model_id), 
	CONSTRAINT logged_models_lifecycle_stage_check CHECK (lifecycle_stage IN ('active', 'deleted')), 
	CONSTRAINT fk_logged_models_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE CASCADE
);
CREATE TABLE mcp_access_endpoints (
	id VARCHAR(36) NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	server_name VARCHAR(256) NOT NULL, 
	server_version VARCHAR(128), 
	server_alias VARCHAR(256), 
	url VARCHAR(2048) NOT NULL, 
	transport_type VARCHAR(32) DEFAULT 'streamable-http' NOT NULL, 
	created_by VARCHAR(256), 
	last_updated_by VARCHAR(256), 
	created_at BIGINT NOT NULL, 
	last_updated_at BIGINT NOT NULL, 
	CONSTRAINT mcp_access_endpoints_pk PRIMARY KEY (id), 
	CONSTRAINT mcp_access_endpoints_server_fkey FOREIGN KEY(workspace, server_name) REFERENCES mcp_servers (workspace, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE mcp_server_aliases (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	alias VARCHAR(256) NOT NULL, 
	version VARCHAR(128) NOT NULL, 
	CONSTRAINT mcp_server_aliases_pk PRIMARY KEY (workspace, name, alias), 
	CONSTRAINT mcp_server_aliases_server_fkey FOREIGN KEY(workspace, name) REFERENCES mcp_servers (workspace, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE mcp_server_tags (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(5000), 
	CONSTRAINT mcp_server_tags_pk PRIMARY KEY (workspace, name, "key"), 
	CONSTRAINT mcp_server_tags_server_fkey FOREIGN KEY(workspace, name) REFERENCES mcp_servers (workspace, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE mcp_server_version_tags (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	version VARCHAR(128) NOT NULL, 
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(5000), 
	CONSTRAINT mcp_server_version_tags_pk PRIMARY KEY (workspace, name, version, "key"), 
	CONSTRAINT mcp_server_version_tags_version_fkey FOREIGN KEY(workspace, name, version) REFERENCES mcp_server_versions (workspace, name, version) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE mcp_server_versions (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	version VARCHAR(128) NOT NULL, 
	version_major INTEGER NOT NULL, 
	version_minor INTEGER NOT NULL, 
	version_patch INTEGER NOT NULL, 
	version_prerelease_sort_key VARCHAR(512) NOT NULL, 
	server_json JSON NOT NULL, 
	status VARCHAR(20) DEFAULT 'draft' NOT NULL, 
	tools JSON, 
	source VARCHAR(512), 
	connect_options JSON, 
	created_by VARCHAR(256), 
	last_updated_by VARCHAR(256), 
	created_at BIGINT NOT NULL, 
	last_updated_at BIGINT NOT NULL, 
	CONSTRAINT mcp_server_versions_pk PRIMARY KEY (workspace, name, version), 
	CONSTRAINT mcp_server_versions_server_fkey FOREIGN KEY(workspace, name) REFERENCES mcp_servers (workspace, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE mcp_servers (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	display_name VARCHAR(256), 
	description TEXT, 
	icons JSON, 
	created_by VARCHAR(256), 
	last_updated_by VARCHAR(256), 
	created_at BIGINT NOT NULL, 
	last_updated_at BIGINT NOT NULL, 
	CONSTRAINT mcp_servers_pk PRIMARY KEY (workspace, name)
);
CREATE TABLE "metrics" (
	"key" VARCHAR(250) NOT NULL, 
	value FLOAT NOT NULL, 
	timestamp BIGINT NOT NULL, 
	run_uuid VARCHAR(32) NOT NULL, 
	step BIGINT DEFAULT '0' NOT NULL, 
	is_nan BOOLEAN DEFAULT '0' NOT NULL, 
	CONSTRAINT metric_pk PRIMARY KEY ("key", timestamp, step, run_uuid, value, is_nan), 
	FOREIGN KEY(run_uuid) REFERENCES runs (run_uuid), 
	CHECK (is_nan IN (0, 1))
);
INSERT INTO "metrics" VALUES('frames',384.0,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',0,0);
INSERT INTO "metrics" VALUES('block_errors',7.0,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',0,0);
INSERT INTO "metrics" VALUES('undetected_errors',2.0,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',0,0);
INSERT INTO "metrics" VALUES('map_errors',2.0,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',0,0);
INSERT INTO "metrics" VALUES('bler',1.82291666666666678231e-02,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',0,0);
INSERT INTO "metrics" VALUES('bler_low',7.35970102760119364304e-03,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',0,0);
INSERT INTO "metrics" VALUES('bler_high',0.0371968709783994,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',0,0);
INSERT INTO "metrics" VALUES('map_bler',5.20833333333333304421e-03,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',0,0);
INSERT INTO "metrics" VALUES('symbol_error_rate',0.00818452380952381,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',0,0);
INSERT INTO "metrics" VALUES('bit_error_rate',7.11382113821138264975e-03,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',0,0);
INSERT INTO "metrics" VALUES('mean_iterations',0.0,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',0,0);
INSERT INTO "metrics" VALUES('bits_per_word',5.125,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',0,0);
INSERT INTO "metrics" VALUES('seconds',1.36155034999774215975e-01,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',0,0);
INSERT INTO "metrics" VALUES('channel.q',0.05,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',0,0);
INSERT INTO "metrics" VALUES('log10_q',-1.30102999566398125352e+00,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',0,0);
INSERT INTO "metrics" VALUES('frames',128.0,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',1,0);
INSERT INTO "metrics" VALUES('block_errors',7.0,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',1,0);
INSERT INTO "metrics" VALUES('undetected_errors',1.0,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',1,0);
INSERT INTO "metrics" VALUES('map_errors',0.0,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',1,0);
INSERT INTO "metrics" VALUES('bler',0.0546875,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',1,0);
INSERT INTO "metrics" VALUES('bler_low',2.22671458099234047256e-02,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',1,0);
INSERT INTO "metrics" VALUES('bler_high',1.09432051568256791251e-01,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',1,0);
INSERT INTO "metrics" VALUES('map_bler',0.0,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',1,0);
INSERT INTO "metrics" VALUES('symbol_error_rate',0.0234375,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',1,0);
INSERT INTO "metrics" VALUES('bit_error_rate',1.37195121951219512618e-02,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',1,0);
INSERT INTO "metrics" VALUES('mean_iterations',0.0,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',1,0);
INSERT INTO "metrics" VALUES('bits_per_word',5.125,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',1,0);
INSERT INTO "metrics" VALUES('seconds',3.32713499994952144334e-03,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',1,0);
INSERT INTO "metrics" VALUES('channel.q',0.1,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',1,0);
INSERT INTO "metrics" VALUES('log10_q',-1.0,1798189190162,'d2aa9b8082b3432bbb54b4215760356d',1,0);
INSERT INTO "metrics" VALUES('frames',896.0,1798189190208,'6b79086dcb924990bb48cbddf9516e09',0,0);
INSERT INTO "metrics" VALUES('block_errors',6.0,1798189190208,'6b79086dcb924990bb48cbddf9516e09',0,0);
INSERT INTO "metrics" VALUES('undetected_errors',6.0,1798189190208,'6b79086dcb924990bb48cbddf9516e09',0,0);
INSERT INTO "metrics" VALUES('map_errors',6.0,1798189190208,'6b79086dcb924990bb48cbddf9516e09',0,0);
INSERT INTO "metrics" VALUES('bler',6.69642857142857105684e-03,1798189190208,'6b79086dcb924990bb48cbddf9516e09',0,0);
INSERT INTO "metrics" VALUES('bler_low',2.46131912615995184986e-03,1798189190208,'6b79086dcb924990bb48cbddf9516e09',0,0);
INSERT INTO "metrics" VALUES('bler_high',1.45179509012787200106e-02,1798189190208,'6b79086dcb924990bb48cbddf9516e09',0,0);
INSERT INTO "metrics" VALUES('map_bler',6.69642857142857105684e-03,1798189190208,'6b79086dcb924990bb48cbddf9516e09',0,0);
INSERT INTO "metrics" VALUES('symbol_error_rate',2.86989795918367361984e-03,1798189190208,'6b79086dcb924990bb48cbddf9516e09',0,0);
INSERT INTO "metrics" VALUES('bit_error_rate',2.39547038327526115933e-03,1798189190208,'6b79086dcb924990bb48cbddf9516e09',0,0);
INSERT INTO "metrics" VALUES('mean_iterations',0.0,1798189190208,'6b79086dcb924990bb48cbddf9516e09',0,0);
INSERT INTO "metrics" VALUES('bits_per_word',5.125,1798189190208,'6b79086dcb924990bb48cbddf9516e09',0,0);
INSERT INTO "metrics" VALUES('seconds',7.15805380001484081731e-02,1798189190208,'6b79086dcb924990bb48cbddf9516e09',0,0);
INSERT INTO "metrics" VALUES('channel.q',0.05,1798189190208,'6b79086dcb924990bb48cbddf9516e09',0,0);
INSERT INTO "metrics" VALUES('log10_q',-1.30102999566398125352e+00,1798189190208,'6b79086dcb924990bb48cbddf9516e09',0,0);
INSERT INTO "metrics" VALUES('frames',384.0,1798189190208,'6b79086dcb924990bb48cbddf9516e09',1,0);
INSERT INTO "metrics" VALUES('block_errors',5.0,1798189190208,'6b79086dcb924990bb48cbddf9516e09',1,0);
INSERT INTO "metrics" VALUES('undetected_errors',5.0,1798189190208,'6b79086dcb924990bb48cbddf9516e09',1,0);
INSERT INTO "metrics" VALUES('map_errors',5.0,1798189190208,'6b79086dcb924990bb48cbddf9516e09',1,0);
INSERT INTO "metrics" VALUES('bler',1.30208333333333339115e-02,1798189190208,'6b79086dcb924990bb48cbddf9516e09',1,0);
INSERT INTO "metrics" VALUES('bler_low',4.24098290256294616767e-03,1798189190208,'6b79086dcb924990bb48cbddf9516e09',1,0);
INSERT INTO "metrics" VALUES('bler_high',3.01231967762488860029e-02,1798189190208,'6b79086dcb924990bb48cbddf9516e09',1,0);
INSERT INTO "metrics" VALUES('map_bler',1.30208333333333339115e-02,1798189190208,'6b79086dcb924990bb48cbddf9516e09',1,0);
INSERT INTO "metrics" VALUES('symbol_error_rate',5.58035714285714298105e-03,1798189190208,'6b79086dcb924990bb48cbddf9516e09',1,0);
INSERT INTO "metrics" VALUES('bit_error_rate',3.55691056910569132487e-03,1798189190208,'6b79086dcb924990bb48cbddf9516e09',1,0);
INSERT INTO "metrics" VALUES('mean_iterations',0.0,1798189190208,'6b79086dcb924990bb48cbddf9516e09',1,0);
INSERT INTO "metrics" VALUES('bits_per_word',5.125,1798189190208,'6b79086dcb924990bb48cbddf9516e09',1,0);
INSERT INTO "metrics" VALUES('seconds',1.30322069999238010495e-02,1798189190208,'6b79086dcb924990bb48cbddf9516e09',1,0);
INSERT INTO "metrics" VALUES('channel.q',0.1,1798189190208,'6b79086dcb924990bb48cbddf9516e09',1,0);
INSERT INTO "metrics" VALUES('log10_q',-1.0,1798189190208,'6b79086dcb924990bb48cbddf9516e09',1,0);
INSERT INTO "metrics" VALUES('frames',2304.0,1798189196204,'ccc5782f7d55451a815af7d350f7b438',0,0);
INSERT INTO "metrics" VALUES('block_errors',256.0,1798189196204,'ccc5782f7d55451a815af7d350f7b438',0,0);
INSERT INTO "metrics" VALUES('undetected_errors',256.0,1798189196204,'ccc5782f7d55451a815af7d350f7b438',0,0);
INSERT INTO "metrics" VALUES('map_errors',256.0,1798189196204,'ccc5782f7d55451a815af7d350f7b438',0,0);
INSERT INTO "metrics" VALUES('bler',2.09300699999650270275e-05,1798189196204,'ccc5782f7d55451a815af7d350f7b438',0,0);
INSERT INTO "metrics" VALUES('bler_low',1.74669632799801671525e-05,1798189196204,'ccc5782f7d55451a815af7d350f7b438',0,0);
INSERT INTO "metrics" VALUES('bler_high',3.31440872215770133838e-05,1798189196204,'ccc5782f7d55451a815af7d350f7b438',0,0);
INSERT INTO "metrics" VALUES('map_bler',2.09300699999650270275e-05,1798189196204,'ccc5782f7d55451a815af7d350f7b438',0,0);
INSERT INTO "metrics" VALUES('symbol_error_rate',8.97419299379642429383e-06,1798189196204,'ccc5782f7d55451a815af7d350f7b438',0,0);
INSERT INTO "metrics" VALUES('bit_error_rate',8.87483750504690119525e-06,1798189196204,'ccc5782f7d55451a815af7d350f7b438',0,0);
INSERT INTO "metrics" VALUES('mean_iterations',0.0,1798189196204,'ccc5782f7d55451a815af7d350f7b438',0,0);
INSERT INTO "metrics" VALUES('bits_per_word',4.0,1798189196204,'ccc5782f7d55451a815af7d350f7b438',0,0);
INSERT INTO "metrics" VALUES('seconds',8.41214030000401180586e-02,1798189196204,'ccc5782f7d55451a815af7d350f7b438',0,0);
INSERT INTO "metrics" VALUES('channel.p',0.001,1798189196204,'ccc5782f7d55451a815af7d350f7b438',0,0);
INSERT INTO "metrics" VALUES('log10_p',-3.0,1798189196204,'ccc5782f7d55451a815af7d350f7b438',0,0);
INSERT INTO "metrics" VALUES('frames',128.0,1798189201891,'88decaafdc7d4709b4a876e91611d459',0,0);
INSERT INTO "metrics" VALUES('block_errors',12.0,1798189201891,'88decaafdc7d4709b4a876e91611d459',0,0);
INSERT INTO "metrics" VALUES('undetected_errors',12.0,1798189201891,'88decaafdc7d4709b4a876e91611d459',0,0);
INSERT INTO "metrics" VALUES('map_errors',3.0,1798189201891,'88decaafdc7d4709b4a876e91611d459',0,0);
INSERT INTO "metrics" VALUES('bler',0.09375,1798189201891,'88decaafdc7d4709b4a876e91611d459',0,0);
INSERT INTO "metrics" VALUES('bler_low',4.93854959653364719573e-02,1798189201891,'88decaafdc7d4709b4a876e91611d459',0,0);
INSERT INTO "metrics" VALUES('bler_high',0.158036366525835,1798189201891,'88decaafdc7d4709b4a876e91611d459',0,0);
INSERT INTO "metrics" VALUES('map_bler',0.0234375,1798189201891,'88decaafdc7d4709b4a876e91611d459',0,0);
INSERT INTO "metrics" VALUES('symbol_error_rate',4.01785714285714315452e-02,1798189201891,'88decaafdc7d4709b4a876e91611d459',0,0);
INSERT INTO "metrics" VALUES('bit_error_rate',0.033203125,1798189201891,'88decaafdc7d4709b4a876e91611d459',0,0);
INSERT INTO "metrics" VALUES('mean_iterations',0.0,1798189201891,'88decaafdc7d4709b4a876e91611d459',0,0);
INSERT INTO "metrics" VALUES('bits_per_word',4.0,1798189201891,'88decaafdc7d4709b4a876e91611d459',0,0);
INSERT INTO "metrics" VALUES('seconds',5.33189349999929618206e-02,1798189201891,'88decaafdc7d4709b4a876e91611d459',0,0);
INSERT INTO "metrics" VALUES('channel.ebn0_db',3.0,1798189201891,'88decaafdc7d4709b4a876e91611d459',0,0);
INSERT INTO "metrics" VALUES('channel.p',0.0794093,1798189207687,'fa014f3c7e174e448af7ff3d72169941',0,0);
INSERT INTO "metrics" VALUES('channel.p_low',0.0522137,1798189207687,'fa014f3c7e174e448af7ff3d72169941',0,0);
INSERT INTO "metrics" VALUES('channel.p_high',0.124186,1798189207687,'fa014f3c7e174e448af7ff3d72169941',0,0);
INSERT INTO "metrics" VALUES('bler',0.1,1798189207687,'fa014f3c7e174e448af7ff3d72169941',0,0);
INSERT INTO "metrics" VALUES('frames',1920.0,1798189207687,'fa014f3c7e174e448af7ff3d72169941',0,0);
INSERT INTO "metrics" VALUES('bits_per_word',4.0,1798189207687,'fa014f3c7e174e448af7ff3d72169941',0,0);
INSERT INTO "metrics" VALUES('seconds',1.11678923000113172747e-01,1798189207687,'fa014f3c7e174e448af7ff3d72169941',0,0);
INSERT INTO "metrics" VALUES('screened_bler',2.09695014092743225314e-04,1798189213939,'e47c1412bfe04ffb9f17bf0d2f92d272',0,0);
INSERT INTO "metrics" VALUES('frames',576.0,1798189213939,'e47c1412bfe04ffb9f17bf0d2f92d272',0,0);
INSERT INTO "metrics" VALUES('payload_bits',31.0,1798189213939,'e47c1412bfe04ffb9f17bf0d2f92d272',0,0);
INSERT INTO "metrics" VALUES('screened_bler',0.00779552987019032,1798189213994,'660c3c3286ec4d50a94a67e4817cda86',0,0);
INSERT INTO "metrics" VALUES('frames',576.0,1798189213994,'660c3c3286ec4d50a94a67e4817cda86',0,0);
INSERT INTO "metrics" VALUES('payload_bits',34.0,1798189213994,'660c3c3286ec4d50a94a67e4817cda86',0,0);
INSERT INTO "metrics" VALUES('screened_bler',1.74188649650795866069e-03,1798189214053,'ed81b01bcffb4f75be75f3c2f1515129',0,0);
INSERT INTO "metrics" VALUES('frames',576.0,1798189214053,'ed81b01bcffb4f75be75f3c2f1515129',0,0);
INSERT INTO "metrics" VALUES('payload_bits',34.0,1798189214053,'ed81b01bcffb4f75be75f3c2f1515129',0,0);
INSERT INTO "metrics" VALUES('screened_bler',2.64833522525114361742e-03,1798189214110,'b3fa41555bff4cde9fa69923766e02d5',0,0);
INSERT INTO "metrics" VALUES('frames',576.0,1798189214110,'b3fa41555bff4cde9fa69923766e02d5',0,0);
INSERT INTO "metrics" VALUES('payload_bits',34.0,1798189214110,'b3fa41555bff4cde9fa69923766e02d5',0,0);
INSERT INTO "metrics" VALUES('screened_bler',1.68633455868222618609e-03,1798189214169,'0e79ae741e084a95b5d56fca485a6e85',0,0);
INSERT INTO "metrics" VALUES('frames',576.0,1798189214169,'0e79ae741e084a95b5d56fca485a6e85',0,0);
INSERT INTO "metrics" VALUES('payload_bits',34.0,1798189214169,'0e79ae741e084a95b5d56fca485a6e85',0,0);
INSERT INTO "metrics" VALUES('screened_bler',1.0693420066714973745e-03,1798189214228,'91ee09dd2b854cb08dad8d6533531ccf',0,0);
INSERT INTO "metrics" VALUES('frames',1728.0,1798189214228,'91ee09dd2b854cb08dad8d6533531ccf',0,0);
INSERT INTO "metrics" VALUES('payload_bits',34.0,1798189214228,'91ee09dd2b854cb08dad8d6533531ccf',0,0);
INSERT INTO "metrics" VALUES('bler',1.0263516670591548742e-03,1798189214269,'1ede7cd329a54273bdbc317c3c27c85e',0,0);
INSERT INTO "metrics" VALUES('bler_low',0.00058988501873304,1798189214269,'1ede7cd329a54273bdbc317c3c27c85e',0,0);
INSERT INTO "metrics" VALUES('bler_high',6.90489077314795311052e-03,1798189214269,'1ede7cd329a54273bdbc317c3c27c85e',0,0);
INSERT INTO "metrics" VALUES('frames',1152.0,1798189214269,'1ede7cd329a54273bdbc317c3c27c85e',0,0);
INSERT INTO "metrics" VALUES('block_errors',228.0,1798189214269,'1ede7cd329a54273bdbc317c3c27c85e',0,0);
INSERT INTO "metrics" VALUES('bits_per_word',34.0,1798189214269,'1ede7cd329a54273bdbc317c3c27c85e',0,0);
INSERT INTO "metrics" VALUES('limit_bits',4.09753661402264413027e+01,1798189214269,'1ede7cd329a54273bdbc317c3c27c85e',0,0);
CREATE TABLE "model_definitions" (
	model_definition_id VARCHAR(36) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	secret_id VARCHAR(36), 
	provider VARCHAR(64) NOT NULL, 
	model_name VARCHAR(256) NOT NULL, 
	created_by VARCHAR(255), 
	created_at BIGINT NOT NULL, 
	last_updated_by VARCHAR(255), 
	last_updated_at BIGINT NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT model_definitions_pk PRIMARY KEY (model_definition_id), 
	CONSTRAINT fk_model_definitions_secret_id FOREIGN KEY(secret_id) REFERENCES secrets (secret_id) ON DELETE SET NULL, 
	CONSTRAINT uq_model_definitions_workspace_name UNIQUE (workspace, name)
);
CREATE TABLE "model_version_tags" (
	"key" VARCHAR(250) NOT NULL, 
	value TEXT, 
	name VARCHAR(256) NOT NULL, 
	version INTEGER NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT model_version_tag_pk PRIMARY KEY (workspace, "key", name, version), 
	CONSTRAINT fk_model_version_tags_model_versions FOREIGN KEY(workspace, name, version) REFERENCES model_versions (workspace, name, version) ON UPDATE CASCADE
);
CREATE TABLE "model_versions" (
	name VARCHAR(256) NOT NULL, 
	version INTEGER NOT NULL, 
	creation_time BIGINT, 
	last_updated_time BIGINT, 
	description VARCHAR(5000), 
	user_id VARCHAR(256), 
	current_stage VARCHAR(20), 
	source VARCHAR(500), 
	run_id VARCHAR(32), 
	status VARCHAR(20), 
	status_message VARCHAR(500), 
	run_link VARCHAR(500), 
	storage_location VARCHAR(500), 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT model_version_pk PRIMARY KEY (workspace, name, version), 
	CONSTRAINT fk_model_versions_registered_models FOREIGN KEY(workspace, name) REFERENCES registered_models (workspace, name) ON UPDATE CASCADE
);
CREATE TABLE online_scoring_configs (
	online_scoring_config_id VARCHAR(36) NOT NULL, 
	scorer_id VARCHAR(36) NOT NULL, 
	sample_rate FLOAT NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	filter_string TEXT, 
	CONSTRAINT online_scoring_config_pk PRIMARY KEY (online_scoring_config_id), 
	CONSTRAINT fk_online_scoring_configs_scorer_id FOREIGN KEY(scorer_id) REFERENCES scorers (scorer_id) ON DELETE CASCADE, 
	CONSTRAINT fk_online_scoring_configs_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id)
);
CREATE TABLE "params" (
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(8000) NOT NULL, 
	run_uuid VARCHAR(32) NOT NULL, 
	CONSTRAINT param_pk PRIMARY KEY ("key", run_uuid), 
	FOREIGN KEY(run_uuid) REFERENCES runs (run_uuid)
);
INSERT INTO "params" VALUES('decoder','two_step','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "params" VALUES('indicator_decoder','None','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "params" VALUES('residual_decoder','None','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "params" VALUES('channel','barrier','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "params" VALUES('channel.p','0.01','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "params" VALUES('code','composite','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "params" VALUES('alphabet','3','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "params" VALUES('code.shaped','False','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "params" VALUES('indicator','hamming','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "params" VALUES('indicator.field','None','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "params" VALUES('indicator.m','3','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "params" VALUES('indicator.extended','False','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "params" VALUES('residual','hamming','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "params" VALUES('residual.field','None','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "params" VALUES('residual.m','3','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "params" VALUES('residual.extended','False','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "params" VALUES('sampler','plain','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "params" VALUES('messages','drawn','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "params" VALUES('seed','0','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "params" VALUES('scan.key','channel.q','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "params" VALUES('decoder','map','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "params" VALUES('channel','barrier','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "params" VALUES('channel.p','0.01','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "params" VALUES('code','composite','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "params" VALUES('alphabet','3','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "params" VALUES('code.shaped','False','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "params" VALUES('indicator','hamming','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "params" VALUES('indicator.field','None','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "params" VALUES('indicator.m','3','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "params" VALUES('indicator.extended','False','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "params" VALUES('residual','hamming','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "params" VALUES('residual.field','None','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "params" VALUES('residual.m','3','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "params" VALUES('residual.extended','False','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "params" VALUES('sampler','plain','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "params" VALUES('messages','drawn','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "params" VALUES('seed','0','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "params" VALUES('scan.key','channel.q','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "params" VALUES('decoder','syndrome','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "params" VALUES('channel','bsc','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "params" VALUES('channel.p','0.001','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "params" VALUES('code','hamming','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "params" VALUES('code.field','None','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "params" VALUES('code.m','3','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "params" VALUES('code.extended','False','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "params" VALUES('sampler','stratified','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "params" VALUES('messages','drawn','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "params" VALUES('seed','0','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "params" VALUES('decoder','syndrome','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "params" VALUES('channel','awgn','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "params" VALUES('channel.ebn0_db','3.0','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "params" VALUES('code','hamming','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "params" VALUES('code.field','None','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "params" VALUES('code.m','3','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "params" VALUES('code.extended','False','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "params" VALUES('sampler','plain','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "params" VALUES('messages','drawn','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "params" VALUES('seed','0','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "params" VALUES('decoder','syndrome','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "params" VALUES('channel','bsc','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "params" VALUES('code','hamming','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "params" VALUES('code.field','None','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "params" VALUES('code.m','3','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "params" VALUES('code.extended','False','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "params" VALUES('sampler','plain','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "params" VALUES('messages','drawn','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "params" VALUES('seed','0','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "params" VALUES('search.key','channel.p','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "params" VALUES('search.bler','0.1','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "params" VALUES('search.between','[0.05, 0.2]','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "params" VALUES('channel','barrier','1ede7cd329a54273bdbc317c3c27c85e');
INSERT INTO "params" VALUES('channel.p','0.001','1ede7cd329a54273bdbc317c3c27c85e');
INSERT INTO "params" VALUES('channel.q','0.02','1ede7cd329a54273bdbc317c3c27c85e');
INSERT INTO "params" VALUES('n','32','1ede7cd329a54273bdbc317c3c27c85e');
INSERT INTO "params" VALUES('bits','34','1ede7cd329a54273bdbc317c3c27c85e');
INSERT INTO "params" VALUES('alphabet','3','1ede7cd329a54273bdbc317c3c27c85e');
INSERT INTO "params" VALUES('shaped','False','1ede7cd329a54273bdbc317c3c27c85e');
INSERT INTO "params" VALUES('seconds','0.3','1ede7cd329a54273bdbc317c3c27c85e');
INSERT INTO "params" VALUES('seed','0','1ede7cd329a54273bdbc317c3c27c85e');
INSERT INTO "params" VALUES('workers','1','1ede7cd329a54273bdbc317c3c27c85e');
INSERT INTO "params" VALUES('out','design','1ede7cd329a54273bdbc317c3c27c85e');
INSERT INTO "params" VALUES('code','zero_free','e47c1412bfe04ffb9f17bf0d2f92d272');
INSERT INTO "params" VALUES('alphabet','3','e47c1412bfe04ffb9f17bf0d2f92d272');
INSERT INTO "params" VALUES('code.shaped','False','e47c1412bfe04ffb9f17bf0d2f92d272');
INSERT INTO "params" VALUES('residual','parity','e47c1412bfe04ffb9f17bf0d2f92d272');
INSERT INTO "params" VALUES('residual.field','None','e47c1412bfe04ffb9f17bf0d2f92d272');
INSERT INTO "params" VALUES('residual.n','32','e47c1412bfe04ffb9f17bf0d2f92d272');
INSERT INTO "params" VALUES('decoder','joint_osd','e47c1412bfe04ffb9f17bf0d2f92d272');
INSERT INTO "params" VALUES('decoder.iterations','1','e47c1412bfe04ffb9f17bf0d2f92d272');
INSERT INTO "params" VALUES('decoder.attempts','200','e47c1412bfe04ffb9f17bf0d2f92d272');
INSERT INTO "params" VALUES('code','composite','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('alphabet','3','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('code.shaped','False','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('indicator','ldpc','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('indicator.field','2','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('indicator.n','32','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('indicator.k','25','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('indicator.column_weight','4','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('indicator.degrees','None','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('indicator.fractions','None','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('indicator.seed','0','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('indicator.row_weight','None','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('indicator.even_rows','True','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('residual','ldpc','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('residual.field','2','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('residual.n','32','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('residual.k','26','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('residual.column_weight','4','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('residual.degrees','None','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('residual.fractions','None','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('residual.seed','1','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('residual.row_weight','None','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('residual.even_rows','False','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('decoder','joint_osd','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('decoder.iterations','30','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('decoder.attempts','200','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "params" VALUES('code','composite','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('alphabet','3','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('code.shaped','False','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('indicator','ldpc','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('indicator.field','2','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('indicator.n','32','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('indicator.k','23','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('indicator.column_weight','4','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('indicator.degrees','None','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('indicator.fractions','None','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('indicator.seed','0','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('indicator.row_weight','None','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('indicator.even_rows','True','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('residual','ldpc','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('residual.field','2','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('residual.n','32','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('residual.k','28','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('residual.column_weight','4','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('residual.degrees','None','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('residual.fractions','None','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('residual.seed','1','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('residual.row_weight','None','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('residual.even_rows','False','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('decoder','joint_osd','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('decoder.iterations','30','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('decoder.attempts','200','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "params" VALUES('code','composite','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "params" VALUES('alphabet','3','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "params" VALUES('code.shaped','False','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "params" VALUES('indicator','ldpc','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "params" VALUES('indicator.field','2','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "params" VALUES('indicator.n','32','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "params" VALUES('indicator.k','20','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "params" VALUES('indicator.column_weight','4','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "params" VALUES('indicator.degrees','None','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "params" VALUES('indicator.fractions','None','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "params" VALUES('indicator.seed','2','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "params" VALUES('indicator.row_weight','None','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "params" VALUES('indicator.even_rows','True','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "params" VALUES('residual','parity','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "params" VALUES('residual.field','2','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "params" VALUES('residual.n','32','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "params" VALUES('decoder','joint_osd','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "params" VALUES('decoder.iterations','30','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "params" VALUES('decoder.attempts','200','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "params" VALUES('code','composite','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('alphabet','3','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('code.shaped','False','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('indicator','ldpc','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('indicator.field','2','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('indicator.n','32','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('indicator.k','21','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('indicator.column_weight','4','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('indicator.degrees','None','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('indicator.fractions','None','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('indicator.seed','0','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('indicator.row_weight','None','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('indicator.even_rows','True','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('residual','ldpc','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('residual.field','2','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('residual.n','32','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('residual.k','30','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('residual.column_weight','4','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('residual.degrees','None','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('residual.fractions','None','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('residual.seed','1','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('residual.row_weight','None','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('residual.even_rows','False','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('decoder','joint_osd','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('decoder.iterations','30','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('decoder.attempts','200','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "params" VALUES('code','composite','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "params" VALUES('alphabet','3','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "params" VALUES('code.shaped','False','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "params" VALUES('indicator','ldpc','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "params" VALUES('indicator.field','2','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "params" VALUES('indicator.n','32','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "params" VALUES('indicator.k','20','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "params" VALUES('indicator.column_weight','4','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "params" VALUES('indicator.degrees','None','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "params" VALUES('indicator.fractions','None','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "params" VALUES('indicator.seed','0','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "params" VALUES('indicator.row_weight','None','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "params" VALUES('indicator.even_rows','True','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "params" VALUES('residual','parity','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "params" VALUES('residual.field','2','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "params" VALUES('residual.n','32','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "params" VALUES('decoder','joint_osd','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "params" VALUES('decoder.iterations','30','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "params" VALUES('decoder.attempts','200','91ee09dd2b854cb08dad8d6533531ccf');
CREATE TABLE "registered_model_aliases" (
	alias VARCHAR(256) NOT NULL, 
	version INTEGER NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT registered_model_alias_pk PRIMARY KEY (workspace, name, alias), 
	CONSTRAINT fk_registered_model_aliases_registered_models FOREIGN KEY(workspace, name) REFERENCES registered_models (workspace, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE "registered_model_tags" (
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(5000), 
	name VARCHAR(256) NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT registered_model_tag_pk PRIMARY KEY (workspace, "key", name), 
	CONSTRAINT fk_registered_model_tags_registered_models FOREIGN KEY(workspace, name) REFERENCES registered_models (workspace, name) ON UPDATE CASCADE
);
CREATE TABLE "registered_models" (
	name VARCHAR(256) NOT NULL, 
	creation_time BIGINT, 
	last_updated_time BIGINT, 
	description VARCHAR(5000), 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT registered_model_pk PRIMARY KEY (workspace, name)
);
CREATE TABLE review_queue_items (
	queue_id VARCHAR(36) NOT NULL, 
	item_type VARCHAR(16) NOT NULL, 
	item_id VARCHAR(50) NOT NULL, 
	status VARCHAR(16) NOT NULL, 
	completed_by VARCHAR(250), 
	completed_time_ms BIGINT, 
	creation_time_ms BIGINT NOT NULL, 
	last_update_time_ms BIGINT NOT NULL, 
	CONSTRAINT review_queue_items_pk PRIMARY KEY (queue_id, item_id), 
	CONSTRAINT fk_review_queue_items_queue_id FOREIGN KEY(queue_id) REFERENCES review_queues (queue_id) ON DELETE CASCADE
);
CREATE TABLE review_queue_label_schemas (
	queue_id VARCHAR(36) NOT NULL, 
	schema_id VARCHAR(36) NOT NULL, 
	CONSTRAINT review_queue_label_schemas_pk PRIMARY KEY (queue_id, schema_id), 
	CONSTRAINT fk_review_queue_label_schemas_queue_id FOREIGN KEY(queue_id) REFERENCES review_queues (queue_id) ON DELETE CASCADE
);
CREATE TABLE review_queue_users (
	queue_id VARCHAR(36) NOT NULL, 
	user_id VARCHAR(250) NOT NULL, 
	CONSTRAINT review_queue_users_pk PRIMARY KEY (queue_id, user_id), 
	CONSTRAINT fk_review_queue_users_queue_id FOREIGN KEY(queue_id) REFERENCES review_queues (queue_id) ON DELETE CASCADE
);
CREATE TABLE review_queues (
	queue_id VARCHAR(36) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	name VARCHAR(250) NOT NULL, 
	queue_type VARCHAR(16) NOT NULL, 
	created_by VARCHAR(255), 
	creation_time_ms BIGINT NOT NULL, 
	last_update_time_ms BIGINT NOT NULL, 
	name_key VARCHAR(250) NOT NULL, 
	CONSTRAINT review_queues_pk PRIMARY KEY (queue_id), 
	CONSTRAINT fk_review_queues_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE CASCADE, 
	CONSTRAINT uq_review_queues_experiment_name_key UNIQUE (experiment_id, name_key)
);
CREATE TABLE "runs" (
	run_uuid VARCHAR(32) NOT NULL, 
	name VARCHAR(250), 
	source_type VARCHAR(20), 
	source_name VARCHAR(500), 
	entry_point_name VARCHAR(50), 
	user_id VARCHAR(256), 
	status VARCHAR(9), 
	start_time BIGINT, 
	end_time BIGINT, 
	source_version VARCHAR(50), 
	lifecycle_stage VARCHAR(20), 
	artifact_uri VARCHAR(200), 
	experiment_id INTEGER, deleted_time BIGINT, 
	CONSTRAINT run_pk PRIMARY KEY (run_uuid), 
	CONSTRAINT runs_lifecycle_stage CHECK (lifecycle_stage IN ('active', 'deleted')), 
	CONSTRAINT source_type CHECK (source_type IN ('NOTEBOOK', 'JOB', 'LOCAL', 'UNKNOWN', 'PROJECT')), 
	FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id), 
	CHECK (status IN ('SCHEDULED', 'FAILED', 'FINISHED', 'RUNNING', 'KILLED'))
);
INSERT INTO "runs" VALUES('f25c35cc54a341d598d1bc50c46dbb9c','sweep (run)','UNKNOWN','','','unknown','FINISHED',1798189189638,1798189190260,'','active','file://@FOLDER@/mlartifacts/f25c35cc54a341d598d1bc50c46dbb9c/artifacts',1,NULL);
INSERT INTO "runs" VALUES('d2aa9b8082b3432bbb54b4215760356d','two_step','UNKNOWN','','','unknown','FINISHED',1798189189704,1798189190193,'','active','file://@FOLDER@/mlartifacts/d2aa9b8082b3432bbb54b4215760356d/artifacts',1,NULL);
INSERT INTO "runs" VALUES('6b79086dcb924990bb48cbddf9516e09','map','UNKNOWN','','','unknown','FINISHED',1798189190097,1798189190233,'','active','file://@FOLDER@/mlartifacts/6b79086dcb924990bb48cbddf9516e09/artifacts',1,NULL);
INSERT INTO "runs" VALUES('ccc5782f7d55451a815af7d350f7b438','mine','UNKNOWN','','','unknown','FINISHED',1798189196108,1798189196230,'','active','file://@FOLDER@/mlartifacts/ccc5782f7d55451a815af7d350f7b438/artifacts',1,NULL);
INSERT INTO "runs" VALUES('88decaafdc7d4709b4a876e91611d459','syndrome','UNKNOWN','','','unknown','FINISHED',1798189201793,1798189201914,'','active','file://@FOLDER@/mlartifacts/88decaafdc7d4709b4a876e91611d459/artifacts',1,NULL);
INSERT INTO "runs" VALUES('fa014f3c7e174e448af7ff3d72169941','syndrome','UNKNOWN','','','unknown','FINISHED',1798189207583,1798189207710,'','active','file://@FOLDER@/mlartifacts/fa014f3c7e174e448af7ff3d72169941/artifacts',1,NULL);
INSERT INTO "runs" VALUES('1ede7cd329a54273bdbc317c3c27c85e','design n=32 bits=34','UNKNOWN','','','unknown','FINISHED',1798189213851,1798189214294,'','active','file://@FOLDER@/mlartifacts/1ede7cd329a54273bdbc317c3c27c85e/artifacts',1,NULL);
INSERT INTO "runs" VALUES('e47c1412bfe04ffb9f17bf0d2f92d272','zero_free + parity, 1 check','UNKNOWN','','','unknown','FINISHED',1798189213926,1798189213967,'','active','file://@FOLDER@/mlartifacts/e47c1412bfe04ffb9f17bf0d2f92d272/artifacts',1,NULL);
INSERT INTO "runs" VALUES('660c3c3286ec4d50a94a67e4817cda86','ldpc, 7 checks, weight 4, seed 0 + ldpc, 6 checks, weight 4, seed 1','UNKNOWN','','','unknown','FINISHED',1798189213979,1798189214024,'','active','file://@FOLDER@/mlartifacts/660c3c3286ec4d50a94a67e4817cda86/artifacts',1,NULL);
INSERT INTO "runs" VALUES('ed81b01bcffb4f75be75f3c2f1515129','ldpc, 9 checks, weight 4, seed 0 + ldpc, 4 checks, weight 4, seed 1','UNKNOWN','','','unknown','FINISHED',1798189214037,1798189214085,'','active','file://@FOLDER@/mlartifacts/ed81b01bcffb4f75be75f3c2f1515129/artifacts',1,NULL);
INSERT INTO "runs" VALUES('b3fa41555bff4cde9fa69923766e02d5','ldpc, 12 checks, weight 4, seed 2 + parity, 1 check','UNKNOWN','','','unknown','FINISHED',1798189214096,1798189214140,'','active','file://@FOLDER@/mlartifacts/b3fa41555bff4cde9fa69923766e02d5/artifacts',1,NULL);
INSERT INTO "runs" VALUES('0e79ae741e084a95b5d56fca485a6e85','ldpc, 11 checks, weight 4, seed 0 + ldpc, 2 checks, weight 4, seed 1','UNKNOWN','','','unknown','FINISHED',1798189214154,1798189214199,'','active','file://@FOLDER@/mlartifacts/0e79ae741e084a95b5d56fca485a6e85/artifacts',1,NULL);
INSERT INTO "runs" VALUES('91ee09dd2b854cb08dad8d6533531ccf','ldpc, 12 checks, weight 4, seed 0 + parity, 1 check','UNKNOWN','','','unknown','FINISHED',1798189214213,1798189214258,'','active','file://@FOLDER@/mlartifacts/91ee09dd2b854cb08dad8d6533531ccf/artifacts',1,NULL);
CREATE TABLE scheduler_leases (
	lease_key VARCHAR(255) NOT NULL, 
	acquired_at BIGINT NOT NULL, 
	ttl_seconds INTEGER NOT NULL, 
	CONSTRAINT scheduler_leases_pk PRIMARY KEY (lease_key)
);
CREATE TABLE scorer_versions (
	scorer_id VARCHAR(36) NOT NULL, 
	scorer_version INTEGER NOT NULL, 
	serialized_scorer TEXT NOT NULL, 
	creation_time BIGINT, 
	CONSTRAINT scorer_version_pk PRIMARY KEY (scorer_id, scorer_version), 
	CONSTRAINT fk_scorer_versions_scorer_id FOREIGN KEY(scorer_id) REFERENCES scorers (scorer_id) ON DELETE CASCADE
);
CREATE TABLE scorers (
	experiment_id INTEGER NOT NULL, 
	scorer_name VARCHAR(256) NOT NULL, 
	scorer_id VARCHAR(36) NOT NULL, 
	CONSTRAINT scorer_pk PRIMARY KEY (scorer_id), 
	CONSTRAINT fk_scorers_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE CASCADE
);
CREATE TABLE "secrets" (
	secret_id VARCHAR(36) NOT NULL, 
	secret_name VARCHAR(255) NOT NULL, 
	encrypted_value BLOB NOT NULL, 
	wrapped_dek BLOB NOT NULL, 
	kek_version INTEGER NOT NULL, 
	masked_value VARCHAR(500) NOT NULL, 
	provider VARCHAR(64), 
	auth_config TEXT, 
	description TEXT, 
	created_by VARCHAR(255), 
	created_at BIGINT NOT NULL, 
	last_updated_by VARCHAR(255), 
	last_updated_at BIGINT NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT secrets_pk PRIMARY KEY (secret_id), 
	CONSTRAINT uq_secrets_workspace_secret_name UNIQUE (workspace, secret_name)
);
CREATE TABLE skill_aliases (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	organization VARCHAR(64) DEFAULT '' NOT NULL, 
	name VARCHAR(128) NOT NULL, 
	alias VARCHAR(256) NOT NULL, 
	version INTEGER NOT NULL, 
	CONSTRAINT skill_aliases_pk PRIMARY KEY (workspace, organization, name, alias), 
	CONSTRAINT skill_aliases_skill_fkey FOREIGN KEY(workspace, organization, name) REFERENCES skills (workspace, organization, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE skill_tags (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	organization VARCHAR(64) DEFAULT '' NOT NULL, 
	name VARCHAR(128) NOT NULL, 
	"key" VARCHAR(250) NOT NULL, 
	value TEXT, 
	CONSTRAINT skill_tags_pk PRIMARY KEY (workspace, organization, name, "key"), 
	CONSTRAINT skill_tags_skill_fkey FOREIGN KEY(workspace, organization, name) REFERENCES skills (workspace, organization, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE skill_version_tags (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	organization VARCHAR(64) DEFAULT '' NOT NULL, 
	name VARCHAR(128) NOT NULL, 
	version INTEGER NOT NULL, 
	"key" VARCHAR(250) NOT NULL, 
	value TEXT, 
	CONSTRAINT skill_version_tags_pk PRIMARY KEY (workspace, organization, name, version, "key"), 
	CONSTRAINT skill_version_tags_version_fkey FOREIGN KEY(workspace, organization, name, version) REFERENCES skill_versions (workspace, organization, name, version) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE skill_versions (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	organization VARCHAR(64) DEFAULT '' NOT NULL, 
	name VARCHAR(128) NOT NULL, 
	version INTEGER NOT NULL, 
	source_type VARCHAR(20), 
	source VARCHAR(2048), 
	ref VARCHAR(2048), 
	subpath VARCHAR(2048), 
	digest VARCHAR(64), 
	status VARCHAR(20) DEFAULT 'active' NOT NULL, 
	created_by VARCHAR(256), 
	last_updated_by VARCHAR(256), 
	created_at BIGINT NOT NULL, 
	last_updated_at BIGINT NOT NULL, 
	CONSTRAINT skill_versions_pk PRIMARY KEY (workspace, organization, name, version), 
	CONSTRAINT skill_versions_skill_fkey FOREIGN KEY(workspace, organization, name) REFERENCES skills (workspace, organization, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE skills (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	organization VARCHAR(64) DEFAULT '' NOT NULL, 
	name VARCHAR(128) NOT NULL, 
	description TEXT, 
	icons JSON, 
	search_text TEXT, 
	created_by VARCHAR(256), 
	last_updated_by VARCHAR(256), 
	created_at BIGINT NOT NULL, 
	last_updated_at BIGINT NOT NULL, 
	CONSTRAINT skills_pk PRIMARY KEY (workspace, organization, name)
);
CREATE TABLE span_metrics (
	trace_id VARCHAR(50) NOT NULL, 
	span_id VARCHAR(50) NOT NULL, 
	"key" VARCHAR(250) NOT NULL, 
	value FLOAT, 
	CONSTRAINT span_metrics_pk PRIMARY KEY (trace_id, span_id, "key"), 
	CONSTRAINT fk_span_metrics_span FOREIGN KEY(trace_id, span_id) REFERENCES spans (trace_id, span_id) ON DELETE CASCADE
);
CREATE TABLE "spans" (
	trace_id VARCHAR(50) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	span_id VARCHAR(50) NOT NULL, 
	parent_span_id VARCHAR(50), 
	name TEXT, 
	type VARCHAR(500), 
	status VARCHAR(50) NOT NULL, 
	start_time_unix_nano BIGINT NOT NULL, 
	end_time_unix_nano BIGINT, 
	duration_ns BIGINT GENERATED ALWAYS AS (end_time_unix_nano - start_time_unix_nano) STORED, 
	content TEXT NOT NULL, 
	input_cost FLOAT, 
	output_cost FLOAT, 
	total_cost FLOAT, 
	model_name VARCHAR(500), 
	model_provider VARCHAR(500), 
	CONSTRAINT spans_pk PRIMARY KEY (trace_id, span_id), 
	CONSTRAINT fk_spans_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id), 
	CONSTRAINT fk_spans_trace_id FOREIGN KEY(trace_id) REFERENCES trace_info (request_id) ON DELETE CASCADE
);
CREATE TABLE sql_assessment_daily_rollups (
	id INTEGER NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	rollup_day DATE NOT NULL, 
	metric_name VARCHAR(250) NOT NULL, 
	grouping_set VARCHAR(50) NOT NULL, 
	sample_count BIGINT NOT NULL, 
	sum_value FLOAT, 
	min_value FLOAT, 
	max_value FLOAT, 
	CONSTRAINT sql_assessment_daily_rollups_pk PRIMARY KEY (id)
);
CREATE TABLE sql_span_cost_daily_rollups (
	id INTEGER NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	rollup_day DATE NOT NULL, 
	metric_name VARCHAR(250) NOT NULL, 
	grouping_set VARCHAR(50) NOT NULL, 
	model_name VARCHAR(500), 
	model_provider VARCHAR(500), 
	sample_count BIGINT NOT NULL, 
	sum_value FLOAT, 
	min_value FLOAT, 
	max_value FLOAT, 
	CONSTRAINT sql_span_cost_daily_rollups_pk PRIMARY KEY (id)
);
CREATE TABLE sql_trace_metric_daily_rollups (
	id INTEGER NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	rollup_day DATE NOT NULL, 
	metric_name VARCHAR(250) NOT NULL, 
	grouping_set VARCHAR(50) NOT NULL, 
	trace_status VARCHAR(50), 
	sample_count BIGINT NOT NULL, 
	sum_value FLOAT, 
	min_value FLOAT, 
	max_value FLOAT, 
	p50_value FLOAT, 
	p90_value FLOAT, 
	p99_value FLOAT, 
	CONSTRAINT sql_trace_metric_daily_rollups_pk PRIMARY KEY (id)
);
CREATE TABLE sql_trace_rollup_rebuild_queue (
	experiment_id INTEGER NOT NULL, 
	rollup_day DATE NOT NULL, 
	rollup_family VARCHAR(50) NOT NULL, 
	CONSTRAINT sql_trace_rollup_rebuild_queue_pk PRIMARY KEY (experiment_id, rollup_day, rollup_family)
);
CREATE TABLE "tags" (
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(8000), 
	run_uuid VARCHAR(32) NOT NULL, 
	CONSTRAINT tag_pk PRIMARY KEY ("key", run_uuid), 
	FOREIGN KEY(run_uuid) REFERENCES runs (run_uuid)
);
INSERT INTO "tags" VALUES('barrierlab.key','d5feaa555405e546dd1220fec8cb1c57','f25c35cc54a341d598d1bc50c46dbb9c');
INSERT INTO "tags" VALUES('mlflow.runName','sweep (run)','f25c35cc54a341d598d1bc50c46dbb9c');
INSERT INTO "tags" VALUES('jobs','2','f25c35cc54a341d598d1bc50c46dbb9c');
INSERT INTO "tags" VALUES('version.python','3.11.7','f25c35cc54a341d598d1bc50c46dbb9c');
INSERT INTO "tags" VALUES('version.barrierlab','0.1.0','f25c35cc54a341d598d1bc50c46dbb9c');
INSERT INTO "tags" VALUES('version.numpy','2.4.6','f25c35cc54a341d598d1bc50c46dbb9c');
INSERT INTO "tags" VALUES('version.numba','0.68.1','f25c35cc54a341d598d1bc50c46dbb9c');
INSERT INTO "tags" VALUES('version.scipy','1.17.1','f25c35cc54a341d598d1bc50c46dbb9c');
INSERT INTO "tags" VALUES('version.galois','0.4.13','f25c35cc54a341d598d1bc50c46dbb9c');
INSERT INTO "tags" VALUES('version.hydra-core','1.3.8','f25c35cc54a341d598d1bc50c46dbb9c');
INSERT INTO "tags" VALUES('version.mlflow','3.18.2','f25c35cc54a341d598d1bc50c46dbb9c');
INSERT INTO "tags" VALUES('out','@FOLDER@/run','f25c35cc54a341d598d1bc50c46dbb9c');
INSERT INTO "tags" VALUES('barrierlab.key','47bdabb8f31cdeaa4940c1eac0211a0d','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "tags" VALUES('mlflow.runName','two_step','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "tags" VALUES('mlflow.runColor','#1f77b4','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "tags" VALUES('scan.values','[0.05, 0.1]','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "tags" VALUES('stop.errors','5','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "tags" VALUES('stop.frames','10000000','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "tags" VALUES('stop.seconds','None','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "tags" VALUES('stop.precision','None','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "tags" VALUES('version.python','3.11.7','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "tags" VALUES('version.barrierlab','0.1.0','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "tags" VALUES('version.numpy','2.4.6','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "tags" VALUES('version.numba','0.68.1','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "tags" VALUES('version.scipy','1.17.1','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "tags" VALUES('version.galois','0.4.13','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "tags" VALUES('version.hydra-core','1.3.8','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "tags" VALUES('version.mlflow','3.18.2','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "tags" VALUES('out','@FOLDER@/run','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "tags" VALUES('mlflow.parentRunId','f25c35cc54a341d598d1bc50c46dbb9c','d2aa9b8082b3432bbb54b4215760356d');
INSERT INTO "tags" VALUES('barrierlab.key','67ce82c08d6e137882e95e6ea5ecbb47','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "tags" VALUES('mlflow.runName','map','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "tags" VALUES('mlflow.runColor','#ff7f0e','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "tags" VALUES('scan.values','[0.05, 0.1]','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "tags" VALUES('stop.errors','5','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "tags" VALUES('stop.frames','10000000','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "tags" VALUES('stop.seconds','None','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "tags" VALUES('stop.precision','None','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "tags" VALUES('version.python','3.11.7','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "tags" VALUES('version.barrierlab','0.1.0','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "tags" VALUES('version.numpy','2.4.6','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "tags" VALUES('version.numba','0.68.1','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "tags" VALUES('version.scipy','1.17.1','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "tags" VALUES('version.galois','0.4.13','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "tags" VALUES('version.hydra-core','1.3.8','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "tags" VALUES('version.mlflow','3.18.2','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "tags" VALUES('out','@FOLDER@/run','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "tags" VALUES('mlflow.parentRunId','f25c35cc54a341d598d1bc50c46dbb9c','6b79086dcb924990bb48cbddf9516e09');
INSERT INTO "tags" VALUES('barrierlab.key','a0b83a4f971cffc53cbeac3092d60b94','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "tags" VALUES('mlflow.runName','mine','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "tags" VALUES('mlflow.runColor','#1f77b4','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "tags" VALUES('scan.values','None','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "tags" VALUES('stop.errors','100','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "tags" VALUES('stop.frames','10000000','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "tags" VALUES('stop.seconds','None','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "tags" VALUES('stop.precision','0.5','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "tags" VALUES('version.python','3.11.7','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "tags" VALUES('version.barrierlab','0.1.0','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "tags" VALUES('version.numpy','2.4.6','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "tags" VALUES('version.numba','0.68.1','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "tags" VALUES('version.scipy','1.17.1','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "tags" VALUES('version.galois','0.4.13','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "tags" VALUES('version.hydra-core','1.3.8','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "tags" VALUES('version.mlflow','3.18.2','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "tags" VALUES('out','@FOLDER@/stratified','ccc5782f7d55451a815af7d350f7b438');
INSERT INTO "tags" VALUES('barrierlab.key','37d22ab2e0873c4e1e32c07aa717fcd6','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "tags" VALUES('mlflow.runName','syndrome','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "tags" VALUES('mlflow.runColor','#1f77b4','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "tags" VALUES('scan.values','None','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "tags" VALUES('stop.errors','5','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "tags" VALUES('stop.frames','10000000','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "tags" VALUES('stop.seconds','None','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "tags" VALUES('stop.precision','None','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "tags" VALUES('version.python','3.11.7','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "tags" VALUES('version.barrierlab','0.1.0','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "tags" VALUES('version.numpy','2.4.6','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "tags" VALUES('version.numba','0.68.1','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "tags" VALUES('version.scipy','1.17.1','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "tags" VALUES('version.galois','0.4.13','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "tags" VALUES('version.hydra-core','1.3.8','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "tags" VALUES('version.mlflow','3.18.2','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "tags" VALUES('out','@FOLDER@/awgn','88decaafdc7d4709b4a876e91611d459');
INSERT INTO "tags" VALUES('barrierlab.key','a2e03d514d1091838f67cafc199031a8','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "tags" VALUES('mlflow.runName','syndrome','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "tags" VALUES('mlflow.runColor','#1f77b4','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "tags" VALUES('scan.values','None','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "tags" VALUES('stop.errors','3','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "tags" VALUES('stop.frames','128','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "tags" VALUES('stop.seconds','None','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "tags" VALUES('stop.precision','None','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "tags" VALUES('version.python','3.11.7','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "tags" VALUES('version.barrierlab','0.1.0','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "tags" VALUES('version.numpy','2.4.6','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "tags" VALUES('version.numba','0.68.1','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "tags" VALUES('version.scipy','1.17.1','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "tags" VALUES('version.galois','0.4.13','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "tags" VALUES('version.hydra-core','1.3.8','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "tags" VALUES('version.mlflow','3.18.2','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "tags" VALUES('out','@FOLDER@/threshold','fa014f3c7e174e448af7ff3d72169941');
INSERT INTO "tags" VALUES('barrierlab.key','8767694ff40d56fac50d23cbab876e36','1ede7cd329a54273bdbc317c3c27c85e');
INSERT INTO "tags" VALUES('mlflow.runName','design n=32 bits=34','1ede7cd329a54273bdbc317c3c27c85e');
INSERT INTO "tags" VALUES('out','@FOLDER@/design','1ede7cd329a54273bdbc317c3c27c85e');
INSERT INTO "tags" VALUES('barrierlab.key','acc1df1367239fa1bc28c2768adc9c97','e47c1412bfe04ffb9f17bf0d2f92d272');
INSERT INTO "tags" VALUES('mlflow.runName','zero_free + parity, 1 check','e47c1412bfe04ffb9f17bf0d2f92d272');
INSERT INTO "tags" VALUES('stage','splits','e47c1412bfe04ffb9f17bf0d2f92d272');
INSERT INTO "tags" VALUES('winner','False','e47c1412bfe04ffb9f17bf0d2f92d272');
INSERT INTO "tags" VALUES('out','@FOLDER@/design','e47c1412bfe04ffb9f17bf0d2f92d272');
INSERT INTO "tags" VALUES('mlflow.parentRunId','1ede7cd329a54273bdbc317c3c27c85e','e47c1412bfe04ffb9f17bf0d2f92d272');
INSERT INTO "tags" VALUES('barrierlab.key','8a7daaac7888ad0169954ffd728048c0','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "tags" VALUES('mlflow.runName','ldpc, 7 checks, weight 4, seed 0 + ldpc, 6 checks, weight 4, seed 1','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "tags" VALUES('stage','graphs','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "tags" VALUES('winner','False','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "tags" VALUES('out','@FOLDER@/design','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "tags" VALUES('mlflow.parentRunId','1ede7cd329a54273bdbc317c3c27c85e','660c3c3286ec4d50a94a67e4817cda86');
INSERT INTO "tags" VALUES('barrierlab.key','5073799584311f60d003a5fcfe3f1a42','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "tags" VALUES('mlflow.runName','ldpc, 9 checks, weight 4, seed 0 + ldpc, 4 checks, weight 4, seed 1','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "tags" VALUES('stage','semifinal','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "tags" VALUES('winner','False','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "tags" VALUES('out','@FOLDER@/design','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "tags" VALUES('mlflow.parentRunId','1ede7cd329a54273bdbc317c3c27c85e','ed81b01bcffb4f75be75f3c2f1515129');
INSERT INTO "tags" VALUES('barrierlab.key','234ba7ad36671505667c29da4738c68b','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "tags" VALUES('mlflow.runName','ldpc, 12 checks, weight 4, seed 2 + parity, 1 check','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "tags" VALUES('stage','semifinal','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "tags" VALUES('winner','False','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "tags" VALUES('out','@FOLDER@/design','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "tags" VALUES('mlflow.parentRunId','1ede7cd329a54273bdbc317c3c27c85e','b3fa41555bff4cde9fa69923766e02d5');
INSERT INTO "tags" VALUES('barrierlab.key','f9048d2216ce125a229281e205c27c93','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "tags" VALUES('mlflow.runName','ldpc, 11 checks, weight 4, seed 0 + ldpc, 2 checks, weight 4, seed 1','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "tags" VALUES('stage','final','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "tags" VALUES('winner','False','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "tags" VALUES('out','@FOLDER@/design','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "tags" VALUES('mlflow.parentRunId','1ede7cd329a54273bdbc317c3c27c85e','0e79ae741e084a95b5d56fca485a6e85');
INSERT INTO "tags" VALUES('barrierlab.key','af122b16ac291334de9a1ed8de2d5f73','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "tags" VALUES('mlflow.runName','ldpc, 12 checks, weight 4, seed 0 + parity, 1 check','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "tags" VALUES('stage','final','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "tags" VALUES('winner','True','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "tags" VALUES('out','@FOLDER@/design','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "tags" VALUES('mlflow.parentRunId','1ede7cd329a54273bdbc317c3c27c85e','91ee09dd2b854cb08dad8d6533531ccf');
INSERT INTO "tags" VALUES('winner','ldpc, 12 checks, weight 4, seed 0 + parity, 1 check','1ede7cd329a54273bdbc317c3c27c85e');
CREATE TABLE "trace_info" (
	request_id VARCHAR(50) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	timestamp_ms BIGINT NOT NULL, 
	execution_time_ms BIGINT, 
	status VARCHAR(50) NOT NULL, 
	client_request_id VARCHAR(50), 
	request_preview VARCHAR(1000), 
	response_preview VARCHAR(1000), 
	db_payload_generation INTEGER DEFAULT '0' NOT NULL, trace_name VARCHAR(4096), session_id VARCHAR(250), input_tokens BIGINT, output_tokens BIGINT, total_tokens BIGINT, cache_read_input_tokens BIGINT, cache_creation_input_tokens BIGINT, cache_creation_input_tokens_above_1hr BIGINT, input_cost FLOAT, output_cost FLOAT, total_cost FLOAT, 
	CONSTRAINT trace_info_pk PRIMARY KEY (request_id), 
	CONSTRAINT fk_trace_info_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE CASCADE
);
CREATE TABLE trace_metrics (
	request_id VARCHAR(50) NOT NULL, 
	"key" VARCHAR(250) NOT NULL, 
	value FLOAT, 
	CONSTRAINT trace_metrics_pk PRIMARY KEY (request_id, "key"), 
	CONSTRAINT fk_trace_metrics_request_id FOREIGN KEY(request_id) REFERENCES trace_info (request_id) ON DELETE CASCADE
);
CREATE TABLE "trace_request_metadata" (
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(8000), 
	request_id VARCHAR(50) NOT NULL, 
	CONSTRAINT trace_request_metadata_pk PRIMARY KEY ("key", request_id), 
	CONSTRAINT fk_trace_request_metadata_request_id FOREIGN KEY(request_id) REFERENCES trace_info (request_id) ON DELETE CASCADE
);
CREATE TABLE "trace_tags" (
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(8000), 
	request_id VARCHAR(50) NOT NULL, 
	CONSTRAINT trace_tag_pk PRIMARY KEY ("key", request_id), 
	CONSTRAINT fk_trace_tags_request_id FOREIGN KEY(request_id) REFERENCES trace_info (request_id) ON DELETE CASCADE
);
CREATE TABLE webhook_events (
	webhook_id VARCHAR(256) NOT NULL, 
	entity VARCHAR(50) NOT NULL, 
	action VARCHAR(50) NOT NULL, 
	CONSTRAINT webhook_event_pk PRIMARY KEY (webhook_id, entity, action), 
	FOREIGN KEY(webhook_id) REFERENCES webhooks (webhook_id) ON DELETE cascade
);
CREATE TABLE "webhooks" (
	webhook_id VARCHAR(256) NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	description VARCHAR(1000), 
	url VARCHAR(500) NOT NULL, 
	status VARCHAR(20) DEFAULT 'ACTIVE' NOT NULL, 
	secret VARCHAR(1000), 
	creation_timestamp BIGINT, 
	last_updated_timestamp BIGINT, 
	deleted_timestamp BIGINT, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT webhook_pk PRIMARY KEY (webhook_id)
);
CREATE TABLE workspaces (
	name VARCHAR(63) NOT NULL, 
	description TEXT, 
	default_artifact_root TEXT, trace_archival_location TEXT, trace_archival_retention VARCHAR(32), 
	CONSTRAINT workspaces_pk PRIMARY KEY (name)
);
INSERT INTO "workspaces" VALUES('default','Default workspace for legacy resources',NULL,NULL,NULL);
CREATE INDEX index_metrics_run_uuid ON metrics (run_uuid);
CREATE INDEX index_latest_metrics_run_uuid ON latest_metrics (run_uuid);
CREATE INDEX index_inputs_destination_type_destination_id_source_type ON inputs (destination_type, destination_id, source_type);
CREATE INDEX index_inputs_input_uuid ON inputs (input_uuid);
CREATE INDEX index_params_run_uuid ON params (run_uuid);
CREATE INDEX index_trace_tags_request_id ON trace_tags (request_id);
CREATE INDEX index_trace_request_metadata_request_id ON trace_request_metadata (request_id);
CREATE INDEX index_tags_run_uuid ON tags (run_uuid);
CREATE INDEX index_datasets_dataset_uuid ON datasets (dataset_uuid);
CREATE INDEX index_datasets_experiment_id_dataset_source_type ON datasets (experiment_id, dataset_source_type);
CREATE INDEX index_logged_model_metrics_model_id ON logged_model_metrics (model_id);
CREATE INDEX index_entity_associations_association_id ON entity_associations (association_id);
CREATE INDEX index_entity_associations_reverse_lookup ON entity_associations (destination_type, destination_id, source_type, source_id);
CREATE INDEX idx_webhook_events_entity ON webhook_events (entity);
CREATE INDEX idx_webhook_events_action ON webhook_events (action);
CREATE INDEX idx_webhook_events_entity_action ON webhook_events (entity, action);
CREATE UNIQUE INDEX index_scorers_experiment_id_scorer_name ON scorers (experiment_id, scorer_name);
CREATE INDEX index_scorer_versions_scorer_id ON scorer_versions (scorer_id);
CREATE INDEX index_evaluation_dataset_tags_dataset_id ON evaluation_dataset_tags (dataset_id);
CREATE INDEX index_evaluation_dataset_records_dataset_id ON evaluation_dataset_records (dataset_id);
CREATE INDEX index_endpoint_model_mappings_endpoint_id ON endpoint_model_mappings (endpoint_id);
CREATE INDEX index_endpoint_model_mappings_model_definition_id ON endpoint_model_mappings (model_definition_id);
CREATE INDEX index_endpoint_tags_endpoint_id ON endpoint_tags (endpoint_id);
CREATE INDEX index_trace_metrics_request_id ON trace_metrics (request_id);
CREATE UNIQUE INDEX unique_endpoint_model_linkage_mapping ON endpoint_model_mappings (endpoint_id, model_definition_id, linkage_type);
CREATE INDEX index_span_metrics_trace_id_span_id ON span_metrics (trace_id, span_id);
CREATE INDEX index_evaluation_datasets_created_time ON evaluation_datasets (created_time);
CREATE INDEX index_evaluation_datasets_name ON evaluation_datasets (name);
CREATE INDEX idx_webhooks_status ON webhooks (status);
CREATE INDEX idx_webhooks_name ON webhooks (name);
CREATE TRIGGER prevent_secrets_aad_mutation
BEFORE UPDATE ON secrets
FOR EACH ROW
WHEN OLD.secret_id != NEW.secret_id OR OLD.secret_name != NEW.secret_name
BEGIN
    SELECT RAISE(ABORT, 'secret_id and secret_name are immutable (used as AAD in encryption)');
END;
CREATE INDEX index_model_definitions_secret_id ON model_definitions (secret_id);
CREATE INDEX index_model_definitions_provider ON model_definitions (provider);
CREATE INDEX index_jobs_name_status_creation_time ON jobs (job_name, workspace, status, creation_time);
CREATE INDEX idx_experiments_workspace ON experiments (workspace);
CREATE INDEX idx_registered_models_workspace ON registered_models (workspace);
CREATE INDEX idx_experiments_workspace_creation_time ON experiments (workspace, creation_time);
CREATE INDEX idx_evaluation_datasets_workspace ON evaluation_datasets (workspace);
CREATE INDEX idx_webhooks_workspace ON webhooks (workspace);
CREATE INDEX idx_secrets_workspace ON secrets (workspace);
CREATE INDEX idx_endpoints_workspace ON endpoints (workspace);
CREATE INDEX idx_model_definitions_workspace ON model_definitions (workspace);
CREATE INDEX idx_budget_policies_workspace ON budget_policies (workspace);
CREATE INDEX index_issues_experiment_id ON issues (experiment_id);
CREATE INDEX index_issues_source_run_id ON issues (source_run_id);
CREATE INDEX index_issues_status ON issues (status);
CREATE INDEX index_metrics_run_uuid_key_step ON metrics (run_uuid, "key", step);
CREATE INDEX idx_guardrails_workspace ON guardrails (workspace);
CREATE INDEX idx_guardrails_scorer ON guardrails (scorer_id, scorer_version);
CREATE INDEX idx_guardrail_configs_endpoint_id ON guardrail_configs (endpoint_id);
CREATE INDEX idx_guardrail_configs_guardrail_id ON guardrail_configs (guardrail_id);
CREATE INDEX idx_model_version_tags_workspace_name_version ON model_version_tags (workspace, name, version);
CREATE INDEX idx_registered_model_tags_workspace_name ON registered_model_tags (workspace, name);
CREATE INDEX index_label_schemas_experiment_id ON label_schemas (experiment_id);
CREATE INDEX index_review_queues_experiment_id ON review_queues (experiment_id);
CREATE INDEX index_review_queue_users_user_id ON review_queue_users (user_id);
CREATE INDEX index_review_queue_items_queue_id_status ON review_queue_items (queue_id, status);
CREATE INDEX index_review_queue_items_item_id ON review_queue_items (item_id);
CREATE INDEX index_review_queue_label_schemas_schema_id ON review_queue_label_schemas (schema_id);
CREATE INDEX idx_mcp_server_versions_latest ON mcp_server_versions (workspace, name, status, version_major DESC, version_minor DESC, version_patch DESC);
CREATE INDEX ix_mcp_access_endpoints_server_name ON mcp_access_endpoints (workspace, server_name);
CREATE INDEX ix_mcp_access_endpoints_version ON mcp_access_endpoints (workspace, server_name, server_version);
CREATE INDEX ix_mcp_access_endpoints_alias ON mcp_access_endpoints (workspace, server_name, server_alias);
CREATE INDEX idx_budget_policies_target_value ON budget_policies (target_value);
CREATE INDEX index_trace_info_experiment_id_timestamp_ms ON trace_info (experiment_id, timestamp_ms);
CREATE INDEX index_trace_info_timestamp_ms_request_id ON trace_info (timestamp_ms, request_id);
CREATE INDEX index_assessments_last_updated_timestamp ON assessments (last_updated_timestamp);
CREATE INDEX index_assessments_run_id_created_timestamp ON assessments (run_id, created_timestamp);
CREATE INDEX index_assessments_trace_id_created_timestamp ON assessments (trace_id, created_timestamp);
CREATE INDEX index_assessments_assessment_type ON assessments (assessment_type);
CREATE INDEX index_spans_experiment_id_status_type ON spans (experiment_id, status, type);
CREATE INDEX index_spans_experiment_id_duration ON spans (experiment_id, duration_ns);
CREATE INDEX index_spans_experiment_id_type_status ON spans (experiment_id, type, status);
CREATE INDEX index_spans_experiment_id_start_time ON spans (experiment_id, start_time_unix_nano);
CREATE INDEX index_trace_info_experiment_id_session_id ON trace_info (experiment_id, session_id);
CREATE INDEX idx_trace_rollups_lookup ON sql_trace_metric_daily_rollups (experiment_id, rollup_day, metric_name, grouping_set, trace_status);
CREATE INDEX idx_span_cost_rollups_lookup ON sql_span_cost_daily_rollups (experiment_id, rollup_day, metric_name, grouping_set, model_name, model_provider);
CREATE INDEX idx_assessment_rollups_lookup ON sql_assessment_daily_rollups (experiment_id, rollup_day, metric_name, grouping_set);
CREATE INDEX idx_spans_cost_trace_time_cover ON spans (trace_id, start_time_unix_nano);
CREATE INDEX idx_spans_cost_exp_time_cover ON spans (experiment_id, start_time_unix_nano);
CREATE INDEX idx_assessments_exp_trace_ts ON assessments (experiment_id, trace_timestamp_ms);
CREATE INDEX idx_assessments_exp_trace_ts_name ON assessments (experiment_id, trace_timestamp_ms, name);
CREATE INDEX idx_assessments_exp_name_valid ON assessments (experiment_id, name, valid);
CREATE INDEX index_job_locks_job_id ON job_locks (job_id);
CREATE INDEX index_jobs_status_lease_expires_at ON jobs (status, lease_expires_at);
CREATE INDEX ix_skill_versions_latest_lookup ON skill_versions (workspace, organization, name, status, version);
CREATE INDEX ix_skill_versions_digest ON skill_versions (workspace, organization, name, digest);
CREATE INDEX index_issues_experiment_last_seen ON issues (experiment_id, last_seen_timestamp);
CREATE INDEX index_issues_experiment_updated ON issues (experiment_id, last_updated_timestamp);
CREATE INDEX index_issue_categories_hash ON issue_categories (category_hash);
COMMIT;
