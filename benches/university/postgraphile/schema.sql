-- The university as tables. The cluster's collation is "C", so text sorts by code point.
-- to_sql.py numbers rows in the order of their IRIs: the order of a primary key is that of _id.

create table university (
  id int primary key,
  iri text not null
);

create table department (
  id int primary key,
  iri text not null,
  university_id int not null
);

create table research_group (
  id int primary key,
  iri text not null,
  department_id int not null
);

create table faculty (
  id int primary key,
  iri text not null,
  kind text not null check (kind in ('Professor', 'Lecturer')),
  email_address text not null,
  telephone text,
  research_interest text,
  department_id int not null,
  head_of_id int,
  undergraduate_university_id int,
  master_university_id int,
  doctoral_university_id int
);

create table student (
  id int primary key,
  iri text not null,
  kind text not null check (kind in ('GraduateStudent', 'UndergraduateStudent')),
  email_address text not null,
  telephone text,
  age int,
  department_id int not null,
  advisor_id int,
  undergraduate_university_id int check (undergraduate_university_id is null or kind = 'GraduateStudent')
);

create table course (
  id int primary key,
  iri text not null,
  kind text not null check (kind in ('GraduateCourse', 'UndergraduateCourse'))
);

create table publication (
  id int primary key,
  iri text not null,
  title text not null,
  abstract text
);

create table teaching (faculty_id int, course_id int, primary key (faculty_id, course_id));
create table enrolment (student_id int, course_id int, primary key (student_id, course_id));
create table faculty_author (faculty_id int, publication_id int, primary key (faculty_id, publication_id));
create table student_author (student_id int, publication_id int, primary key (student_id, publication_id));

-- PostGraphile makes a field of each function, and the planner inlines them.

create function faculty_publications(f faculty) returns setof publication language sql stable as $$
  select p.* from faculty_author a join publication p on p.id = a.publication_id where a.faculty_id = f.id
$$;
comment on function faculty_publications is '@sortable';

create function student_courses(s student) returns setof course language sql stable as $$
  select c.* from enrolment e join course c on c.id = e.course_id where e.student_id = s.id
$$;
comment on function student_courses is '@sortable';

create function university_alumni_ages(u university) returns table (avg float8, max int, min int)
language sql stable as $$
  select avg(age)::float8, max(age), min(age) from student where undergraduate_university_id = u.id
$$;
