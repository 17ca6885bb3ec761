-- Tables with the columns, types and keys of LiquidFeedback Core 3.2.2, and none of its rules.
CREATE TYPE defeat_strength AS ENUM ('simple', 'tuple');
CREATE TYPE delegation_scope AS ENUM ('unit', 'area', 'issue');
CREATE TYPE event_type AS ENUM ('issue_state_changed', 'initiative_created_in_new_issue',
  'initiative_created_in_existing_issue', 'initiative_revoked', 'new_draft_created', 'suggestion_created');
CREATE TYPE issue_state AS ENUM ('admission', 'discussion', 'verification', 'voting', 'canceled_by_admin',
  'canceled_revoked_before_accepted', 'canceled_issue_not_accepted',
  'canceled_after_revocation_during_discussion', 'canceled_after_revocation_during_verification',
  'canceled_no_initiative_admitted', 'finished_without_winner', 'finished_with_winner');
CREATE TYPE snapshot_event AS ENUM ('periodic', 'end_of_admission', 'half_freeze', 'full_freeze');
CREATE TYPE tie_breaking AS ENUM ('simple', 'variant1', 'variant2');
CREATE TABLE unit (id int4, parent_id int4, active bool, name text, description text, external_reference text,
  member_count int4, text_search_data tsvector, PRIMARY KEY (id));
CREATE TABLE area (id int4, unit_id int4, active bool, name text, description text, external_reference text,
  direct_member_count int4, member_weight int4, text_search_data tsvector, PRIMARY KEY (id));
CREATE TABLE allowed_policy (area_id int4, policy_id int4, default_policy bool,
  PRIMARY KEY (area_id, policy_id));
CREATE TABLE policy (id int4, index int4, active bool, name text, description text, polling bool,
  min_admission_time interval, max_admission_time interval, discussion_time interval,
  verification_time interval, voting_time interval, issue_quorum_num int4, issue_quorum_den int4,
  initiative_quorum_num int4, initiative_quorum_den int4, defeat_strength defeat_strength,
  tie_breaking tie_breaking, direct_majority_num int4, direct_majority_den int4, direct_majority_strict bool,
  direct_majority_positive int4, direct_majority_non_negative int4, indirect_majority_num int4,
  indirect_majority_den int4, indirect_majority_strict bool, indirect_majority_positive int4,
  indirect_majority_non_negative int4, no_reverse_beat_path bool, no_multistage_majority bool,
  PRIMARY KEY (id));
CREATE TABLE member (id int4, created timestamptz, invite_code text, invite_code_expiry timestamptz,
  admin_comment text, activated timestamptz, last_activity date, last_login timestamptz,
  last_delegation_check timestamptz, login text, password text, authority text, authority_uid text,
  authority_login text, locked bool, active bool, admin bool, lang text, notify_email text,
  notify_email_unconfirmed text, notify_email_secret text, notify_email_secret_expiry timestamptz,
  notify_email_lock_expiry timestamptz, disable_notifications bool, notification_counter int4,
  notification_sample_size int4, notification_dow int4, notification_hour int4, notification_sent timestamp,
  login_recovery_expiry timestamptz, password_reset_secret text, password_reset_secret_expiry timestamptz,
  name text, identification text, authentication text, organizational_unit text, internal_posts text,
  realname text, birthday date, address text, email text, xmpp_address text, website text, phone text,
  mobile_phone text, profession text, external_memberships text, external_posts text, formatting_engine text,
  statement text, text_search_data tsvector, PRIMARY KEY (id));
CREATE TABLE privilege (unit_id int4, member_id int4, admin_manager bool, unit_manager bool,
  area_manager bool, member_manager bool, initiative_right bool, voting_right bool, polling_right bool,
  PRIMARY KEY (unit_id, member_id));
CREATE TABLE membership (area_id int4, member_id int4, PRIMARY KEY (area_id, member_id));
CREATE TABLE issue (id int4, area_id int4, policy_id int4, admin_notice text, external_reference text,
  state issue_state, phase_finished timestamptz, created timestamptz, accepted timestamptz,
  half_frozen timestamptz, fully_frozen timestamptz, closed timestamptz, cleaned timestamptz,
  min_admission_time interval, max_admission_time interval, discussion_time interval,
  verification_time interval, voting_time interval, snapshot timestamptz,
  latest_snapshot_event snapshot_event, population int4, voter_count int4, status_quo_schulze_rank int4,
  PRIMARY KEY (id));
CREATE TABLE initiative (issue_id int4, id int4, name text, polling bool, created timestamptz,
  revoked timestamptz, revoked_by_member_id int4, suggested_initiative_id int4, external_reference text,
  admitted bool, supporter_count int4, informed_supporter_count int4, satisfied_supporter_count int4,
  satisfied_informed_supporter_count int4, harmonic_weight numeric, final_suggestion_order_calculated bool,
  first_preference_votes int4, positive_votes int4, negative_votes int4, direct_majority bool,
  indirect_majority bool, schulze_rank int4, better_than_status_quo bool, worse_than_status_quo bool,
  reverse_beat_path bool, multistage_majority bool, eligible bool, winner bool, rank int4,
  text_search_data tsvector, PRIMARY KEY (id));
CREATE TABLE initiator (initiative_id int4, member_id int4, accepted bool,
  PRIMARY KEY (initiative_id, member_id));
CREATE TABLE draft (initiative_id int4, id int8, created timestamptz, author_id int4, formatting_engine text,
  content text, external_reference text, text_search_data tsvector, PRIMARY KEY (id));
CREATE TABLE suggestion (initiative_id int4, id int8, draft_id int8, created timestamptz, author_id int4,
  name text, formatting_engine text, content text, external_reference text, text_search_data tsvector,
  minus2_unfulfilled_count int4, minus2_fulfilled_count int4, minus1_unfulfilled_count int4,
  minus1_fulfilled_count int4, plus1_unfulfilled_count int4, plus1_fulfilled_count int4,
  plus2_unfulfilled_count int4, plus2_fulfilled_count int4, proportional_order int4, PRIMARY KEY (id));
CREATE TABLE opinion (initiative_id int4, suggestion_id int8, member_id int4, degree int2, fulfilled bool,
  PRIMARY KEY (suggestion_id, member_id));
CREATE TABLE direct_supporter_snapshot (issue_id int4, initiative_id int4, event snapshot_event,
  member_id int4, draft_id int8, informed bool, satisfied bool,
  PRIMARY KEY (initiative_id, event, member_id));
CREATE TABLE direct_interest_snapshot (issue_id int4, event snapshot_event, member_id int4, weight int4,
  PRIMARY KEY (issue_id, event, member_id));
CREATE TABLE delegation (id int8, truster_id int4, trustee_id int4, scope delegation_scope, unit_id int4,
  area_id int4, issue_id int4, PRIMARY KEY (id));
CREATE TABLE direct_voter (issue_id int4, member_id int4, weight int4, comment_changed timestamptz,
  formatting_engine text, comment text, text_search_data tsvector, PRIMARY KEY (issue_id, member_id));
CREATE TABLE vote (issue_id int4, initiative_id int4, member_id int4, grade int4, first_preference bool,
  PRIMARY KEY (initiative_id, member_id));
CREATE TABLE battle (issue_id int4, winning_initiative_id int4, losing_initiative_id int4, count int4);
CREATE TABLE event (id int8, occurrence timestamptz, event event_type, member_id int4, issue_id int4,
  state issue_state, initiative_id int4, draft_id int8, suggestion_id int8, PRIMARY KEY (id));
CREATE UNIQUE INDEX ON initiative (issue_id, id);
CREATE UNIQUE INDEX ON draft (initiative_id, id);
CREATE VIEW liquid_feedback_version (string, major, minor, revision) AS VALUES ('3.2.2', 3, 2, 2);
-- Of these two, only enough to hold a secret.
CREATE TABLE session (ident text, member_id int4);
CREATE TABLE member_history (member_id int4, name text);
