-- Tables with the columns, types and keys of LiquidFeedback Core 4.2.2, and none of its rules.
CREATE TYPE defeat_strength AS ENUM ('simple', 'tuple');
CREATE TYPE delegation_scope AS ENUM ('unit', 'area', 'issue');
CREATE TYPE event_type AS ENUM ('unit_created', 'unit_updated', 'area_created', 'area_updated',
  'policy_created', 'policy_updated', 'issue_state_changed', 'initiative_created_in_new_issue',
  'initiative_created_in_existing_issue', 'initiative_revoked', 'new_draft_created', 'suggestion_created',
  'suggestion_deleted', 'member_activated', 'member_deleted', 'member_active', 'member_name_updated',
  'member_profile_updated', 'member_image_updated', 'interest', 'initiator', 'support', 'support_updated',
  'suggestion_rated', 'delegation', 'contact', 'posting_created');
CREATE TYPE issue_state AS ENUM ('admission', 'discussion', 'verification', 'voting', 'canceled_by_admin',
  'canceled_revoked_before_accepted', 'canceled_issue_not_accepted',
  'canceled_after_revocation_during_discussion', 'canceled_after_revocation_during_verification',
  'canceled_no_initiative_admitted', 'finished_without_winner', 'finished_with_winner');
CREATE TYPE tie_breaking AS ENUM ('simple', 'variant1', 'variant2');
CREATE TABLE unit (id int4, parent_id int4, active bool, name text, description text, attr jsonb,
  external_reference text, member_count int4, member_weight int4, location jsonb, PRIMARY KEY (id));
CREATE TABLE area (id int4, unit_id int4, active bool, name text, description text, quorum_standard numeric,
  quorum_issues numeric, quorum_time interval, quorum_exponent numeric, quorum_factor numeric,
  quorum_den int4, issue_quorum int4, external_reference text, location jsonb, PRIMARY KEY (id));
CREATE TABLE allowed_policy (area_id int4, policy_id int4, default_policy bool,
  PRIMARY KEY (area_id, policy_id));
CREATE TABLE policy (id int4, index int4, active bool, name text, description text, polling bool,
  min_admission_time interval, max_admission_time interval, discussion_time interval,
  verification_time interval, voting_time interval, issue_quorum int4, issue_quorum_num int4,
  issue_quorum_den int4, initiative_quorum int4, initiative_quorum_num int4, initiative_quorum_den int4,
  defeat_strength defeat_strength, tie_breaking tie_breaking, direct_majority_num int4,
  direct_majority_den int4, direct_majority_strict bool, direct_majority_positive int4,
  direct_majority_non_negative int4, indirect_majority_num int4, indirect_majority_den int4,
  indirect_majority_strict bool, indirect_majority_positive int4, indirect_majority_non_negative int4,
  no_reverse_beat_path bool, no_multistage_majority bool, PRIMARY KEY (id));
CREATE TABLE member (id int4, created timestamptz, deleted timestamptz, invite_code text,
  invite_code_expiry timestamptz, admin_comment text, activated timestamptz, last_activity date,
  last_login timestamptz, last_delegation_check timestamptz, login text, password text, authority text,
  authority_uid text, authority_login text, locked bool, active bool, admin bool, lang text,
  notify_email text, notify_email_unconfirmed text, notify_email_secret text,
  notify_email_secret_expiry timestamptz, notify_email_lock_expiry timestamptz, unsubscribe_secret text,
  disable_notifications bool, notification_counter int4, notification_sample_size int4, notification_dow int4,
  notification_hour int4, notification_sent timestamp, login_recovery_expiry timestamptz,
  password_reset_secret text, password_reset_secret_expiry timestamptz, name text, identification text,
  authentication text, role bool, location jsonb, PRIMARY KEY (id));
CREATE TABLE member_profile (member_id int4, formatting_engine text, statement text, profile jsonb,
  profile_text_data text, PRIMARY KEY (member_id));
CREATE TABLE privilege (unit_id int4, member_id int4, admin_manager bool, unit_manager bool,
  area_manager bool, member_manager bool, initiative_right bool, voting_right bool, polling_right bool,
  weight int4, PRIMARY KEY (unit_id, member_id));
CREATE TABLE issue (id int4, area_id int4, policy_id int4, admin_notice text, external_reference text,
  state issue_state, phase_finished timestamptz, created timestamptz, accepted timestamptz,
  half_frozen timestamptz, fully_frozen timestamptz, closed timestamptz, cleaned timestamptz,
  min_admission_time interval, max_admission_time interval, discussion_time interval,
  verification_time interval, voting_time interval, calculated timestamptz, latest_snapshot_id int8,
  admission_snapshot_id int8, half_freeze_snapshot_id int8, full_freeze_snapshot_id int8, issue_quorum int4,
  initiative_quorum int4, population int4, voter_count int4, status_quo_schulze_rank int4, PRIMARY KEY (id));
CREATE TABLE initiative (issue_id int4, id int4, name text, polling bool, created timestamptz,
  revoked timestamptz, revoked_by_member_id int4, suggested_initiative_id int4, location jsonb, content text,
  external_reference text, admitted bool, supporter_count int4, informed_supporter_count int4,
  satisfied_supporter_count int4, satisfied_informed_supporter_count int4, harmonic_weight numeric,
  final_suggestion_order_calculated bool, first_preference_votes int4, positive_votes int4,
  negative_votes int4, direct_majority bool, indirect_majority bool, schulze_rank int4,
  better_than_status_quo bool, worse_than_status_quo bool, reverse_beat_path bool, multistage_majority bool,
  eligible bool, winner bool, rank int4, PRIMARY KEY (id));
CREATE TABLE initiator (initiative_id int4, member_id int4, accepted bool,
  PRIMARY KEY (initiative_id, member_id));
CREATE TABLE draft (initiative_id int4, id int8, created timestamptz, author_id int4, formatting_engine text,
  content text, location jsonb, external_reference text, PRIMARY KEY (id));
CREATE TABLE suggestion (initiative_id int4, id int8, draft_id int8, created timestamptz, author_id int4,
  name text, formatting_engine text, content text, location jsonb, external_reference text,
  minus2_unfulfilled_count int4, minus2_fulfilled_count int4, minus1_unfulfilled_count int4,
  minus1_fulfilled_count int4, plus1_unfulfilled_count int4, plus1_fulfilled_count int4,
  plus2_unfulfilled_count int4, plus2_fulfilled_count int4, proportional_order int4, PRIMARY KEY (id));
CREATE TABLE opinion (initiative_id int4, suggestion_id int8, member_id int4, degree int2, fulfilled bool,
  PRIMARY KEY (suggestion_id, member_id));
CREATE TABLE direct_supporter_snapshot (snapshot_id int8, issue_id int4, initiative_id int4, member_id int4,
  draft_id int8, informed bool, satisfied bool, PRIMARY KEY (snapshot_id, initiative_id, member_id));
CREATE TABLE direct_interest_snapshot (snapshot_id int8, issue_id int4, member_id int4, ownweight int4,
  weight int4, PRIMARY KEY (snapshot_id, issue_id, member_id));
CREATE TABLE delegation (id int8, truster_id int4, trustee_id int4, scope delegation_scope, unit_id int4,
  area_id int4, issue_id int4, PRIMARY KEY (id));
CREATE TABLE direct_voter (issue_id int4, member_id int4, ownweight int4, weight int4,
  comment_changed timestamptz, formatting_engine text, comment text, PRIMARY KEY (issue_id, member_id));
CREATE TABLE vote (issue_id int4, initiative_id int4, member_id int4, grade int4, first_preference bool,
  PRIMARY KEY (initiative_id, member_id));
CREATE TABLE battle (issue_id int4, winning_initiative_id int4, losing_initiative_id int4, count int4);
CREATE TABLE event (id int8, occurrence timestamptz, event event_type, posting_id int8, member_id int4,
  other_member_id int4, scope delegation_scope, unit_id int4, area_id int4, policy_id int4, issue_id int4,
  state issue_state, initiative_id int4, draft_id int8, suggestion_id int8, boolean_value bool,
  numeric_value int4, text_value text, old_text_value text, PRIMARY KEY (id));
CREATE UNIQUE INDEX ON initiative (issue_id, id);
CREATE UNIQUE INDEX ON draft (initiative_id, id);
CREATE VIEW liquid_feedback_version (string, major, minor, revision) AS VALUES ('4.2.2', 4, 2, 2);
-- Of these two, only enough to hold a secret.
CREATE TABLE session (ident text, member_id int4);
CREATE TABLE member_history (member_id int4, name text);
